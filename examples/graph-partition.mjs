// Splits a graph in two by the signs of its Fiedler vector. The graph is read from the text of a file.
import { eigsh, laplacian, readMatrix } from 'ritzkit';

// Two triangles, joined by the edge from 3 to 4.
const file = `%%MatrixMarket matrix coordinate pattern symmetric
6 6 7
2 1
3 1
3 2
4 3
5 4
6 4
6 5
`;

const { values, vectors } = await eigsh(laplacian(await readMatrix(file)), { k: 2, which: 'smallest' });
const fiedler = vectors.column(1);
const withFirst = [1, 2, 3, 4, 5, 6].filter((vertex) => fiedler[vertex - 1] * fiedler[0] > 0);
console.log(`Algebraic connectivity: ${values[1].toFixed(6)}`);
console.log(`One side: ${withFirst.join(', ')}`);
