// Spare buffers of one device, so that repeated solves of one size create none.

/** Spare buffers past this total are destroyed, oldest first. */
const POOLED_BYTES = 64 * 2 ** 20;
const POOLED_BUFFERS = 256;

export class BufferPool {
  /** Buffers that solves hold now. */
  lent = 0;
  private readonly device: GPUDevice;
  private readonly spare: GPUBuffer[] = [];
  private spareBytes = 0;

  constructor(device: GPUDevice) {
    this.device = device;
  }

  /** A buffer with any contents. */
  take(size: number, usage: number): GPUBuffer {
    const at = this.spare.findLastIndex((buffer) => buffer.size === size && buffer.usage === usage);
    const buffer = at < 0 ? this.device.createBuffer({ size, usage }) : this.spare.splice(at, 1)[0];
    if (at >= 0) this.spareBytes -= size;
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
    this.spare.push(buffer);
    this.spareBytes += buffer.size;
    while (this.spareBytes > POOLED_BYTES || this.spare.length > POOLED_BUFFERS) {
      const [oldest] = this.spare.splice(0, 1);
      this.spareBytes -= oldest.size;
      oldest.destroy();
    }
  }
}
