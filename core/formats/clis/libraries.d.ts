declare module "seek-bzip" {
  const bunzip: { decode(packed: Buffer, output: { writeByte(byte: number): void }): void };
  export default bunzip;
}
