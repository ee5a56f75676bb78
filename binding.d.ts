export interface Binding {
  isFips(): boolean;
}
