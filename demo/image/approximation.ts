// A picture rebuilt from its first singular triplets. A change of rank adds or removes only the terms in between.
import type { Factors } from './factor.ts';

export class Approximation {
  private readonly factors: Factors;
  private readonly sum: Float64Array;
  private readonly image: ImageData;
  private rank = 0;

  constructor(factors: Factors, width: number, height: number) {
    this.factors = factors;
    this.sum = new Float64Array(3 * width * height);
    this.image = new ImageData(width, height);
    this.image.data.fill(255);
  }

  atRank(rank: number): ImageData {
    while (this.rank < rank) this.addTerm(this.rank++, 1);
    while (this.rank > rank) this.addTerm(--this.rank, -1);
    const { sum } = this;
    const { data } = this.image;
    for (let pixel = 0; 3 * pixel < sum.length; pixel++) {
      for (let colour = 0; colour < 3; colour++) data[4 * pixel + colour] = sum[3 * pixel + colour];
    }
    return this.image;
  }

  /** ‖A − Aₖ‖/‖A‖ in the Frobenius norm, by the theorem of Eckart and Young. */
  errorAtRank(rank: number): number {
    const { s, energy } = this.factors;
    const kept = s.subarray(0, rank).reduce((total, value) => total + value * value, 0);
    return energy && Math.sqrt(Math.max(0, 1 - kept / energy));
  }

  private addTerm(term: number, sign: number): void {
    const { sum } = this;
    const { u, s, v } = this.factors;
    const [rows, cols] = [3 * this.image.width, this.image.height];
    const left = u.subarray(term * rows, (term + 1) * rows);
    for (let j = 0; j < cols; j++) {
      const weight = sign * s[term] * v[j + term * cols];
      for (let i = 0; i < rows; i++) sum[i + j * rows] += weight * left[i];
    }
  }
}
