// Lloyd's k-means, started from points that lie far apart.

const MOST_ROUNDS = 50;

function squaredDistance(p: number[], q: number[]): number {
  let sum = 0;
  for (let axis = 0; axis < p.length; axis++) sum += (p[axis] - q[axis]) ** 2;
  return sum;
}

const indexOfLeast = (values: number[]): number =>
  values.reduce((least, value, at) => (value < values[least] ? at : least), 0);

/** The cluster of each point. */
export function kMeans(points: number[][], clusters: number): Uint8Array {
  let centres = [points[0]];
  const distances = (point: number[]): number[] => centres.map((centre) => squaredDistance(point, centre));
  while (centres.length < clusters) centres.push(points[indexOfLeast(points.map((p) => -Math.min(...distances(p))))]);
  let labels = new Uint8Array(0);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const nearest = Uint8Array.from(points, (point) => indexOfLeast(distances(point)));
    if (nearest.every((label, at) => label === labels[at])) break;
    labels = nearest;
    centres = centres.map((centre, label) => {
      const members = points.filter((_, at) => nearest[at] === label);
      return members.length
        ? centre.map((_, axis) => members.reduce((sum, p) => sum + p[axis], 0) / members.length)
        : centre;
    });
  }
  return labels;
}
