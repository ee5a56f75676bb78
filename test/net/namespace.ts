// Runs code as root of a network of its own, where it may use raw sockets and reach nothing else.
import { expect } from 'vitest';
import { root, UNSHARE } from '../support/needs.js';
import { run } from '../support/processes.js';

export const NAMESPACE = {
  system: ['Linux'],
  programs: ['ip', 'nsenter', 'setpriv'],
  network: true,
};

// We are 10.1.0.1 and fd01::1, on the device `near`. The router, at .2 and ::2, forwards 10.2/16 and
// fd02::/16 to a link with an MTU of 1,300 on which nobody answers, and refuses 10.3/16 and fd03::/16.
// For 10.4/16 it sends a redirect.
const ROUTED = `
  echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad
  exec 3< <(exec unshare --net sh -c 'echo $$; exec tail -f /dev/null')
  read -r router <&3
  trap 'kill $router' EXIT
  nsenter -t $router -n sh -ec 'cd /proc/sys/net
    echo 1 | tee ipv4/ip_forward >ipv6/conf/all/forwarding
    echo 0 | tee ipv4/icmp_ratemask ipv6/icmp/ratelimit >ipv6/conf/default/accept_dad'
  ip link add near address 02:00:00:00:00:01 up type veth peer name far address 02:00:00:00:00:02 netns $router
  nsenter -t $router -n ip -batch - <<<'link set lo up
    link set far up
    address add 10.1.0.2/16 dev far
    address add fd01::2/16 dev far
    neighbour add fd01::1 lladdr 02:00:00:00:00:01 dev far
    link add narrow mtu 1300 up type veth peer name nobody
    link set nobody up
    route add 10.2.0.0/16 dev narrow
    route add fd02::/16 dev narrow
    route add 10.4.0.0/16 via 10.1.0.3
    route add unreachable 10.3.0.0/16
    route add unreachable fd03::/16'
  ip -batch - <<<'address add 10.1.0.1/16 dev near
    address add fd01::1/16 dev near
    neighbour add fd01::2 lladdr 02:00:00:00:00:02 dev near
    route add default via 10.1.0.2
    route add default via fd01::2'`;

/**
 * Gives what `work(net, outcome, input)` returns, through JSON. It may use nothing around it.
 * `outcome(promise)` gives the value, or what there is to know of the error.
 */
export function inNamespace(
  work,
  { input = null, isRouted = false, mayPing = false, mayBeRaw = true } = {},
) {
  const source = `import * as net from 'hashwright/net';
    const outcome = (promise) => promise.catch((e) => ({ ...e, message: e.message }));
    console.log(JSON.stringify(await (${work})(net, outcome, ${JSON.stringify(input)})));`;
  const script = `ip link set lo up
    ${isRouted ? ROUTED : ''}
    echo '${mayPing ? '0 0' : '1 0'}' >/proc/sys/net/ipv4/ping_group_range 2>/dev/null || ${!mayPing}
    ${mayBeRaw ? '' : 'setpriv --bounding-set -net_raw --inh-caps -net_raw'} "$@"`;
  const node = [process.execPath, '--input-type=module', '-e', source];
  const result = run('unshare', [...UNSHARE, 'bash', '-ec', script, '-', ...node], { cwd: root });
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return JSON.parse(result.stdout);
}
