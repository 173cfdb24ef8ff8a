// Spare buffers of one device, so that repeated solves of one size create none.

/** Spare buffers past this total are destroyed, oldest first. */
const POOLED_BYTES = 64 * 2 ** 20;
const POOLED_BUFFERS = 256;

export class BufferPool {
  /** Buffers that solves hold now. */
  lent = 0;
  private readonly device: GPUDevice;
  /** The size and the usage are kept beside each buffer, since asking for them is a call into the driver. */
  private readonly spare: { buffer: GPUBuffer; size: number; usage: number }[] = [];
  private spareBytes = 0;

  constructor(device: GPUDevice) {
    this.device = device;
  }

  /** A spare buffer, with any contents, if there is one. */
  reuse(size: number, usage: number): GPUBuffer | null {
    const at = this.spare.findLastIndex((spare) => spare.size === size && spare.usage === usage);
    if (at < 0) return null;
    this.spareBytes -= size;
    this.lent++;
    return this.spare.splice(at, 1)[0].buffer;
  }

  create(size: number, usage: number): GPUBuffer {
    const buffer = this.device.createBuffer({ size, usage });
    this.lent++;
    return buffer;
  }

  /** Takes back a buffer whose commands have all been submitted. One that may be invalid is not `reusable`. */
  give(buffer: GPUBuffer, reusable: boolean): void {
    this.lent--;
    if (!reusable || buffer.size > POOLED_BYTES) {
      buffer.destroy();
      return;
    }
    this.spare.push({ buffer, size: buffer.size, usage: buffer.usage });
    this.spareBytes += buffer.size;
    while (this.spareBytes > POOLED_BYTES || this.spare.length > POOLED_BUFFERS) {
      const [oldest] = this.spare.splice(0, 1);
      this.spareBytes -= oldest.size;
      oldest.buffer.destroy();
    }
  }
}
