// Tables as other programs export them.
import { describe, expect, test } from 'vitest';
import { readMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { lines, rowsOf, summaryOf, written } from './support.ts';

const dense = (text) => text.split('/').map((row) => row.split(' ').map(Number));
const file = (text) => lines(text.split('/'));
const notesOf = async (text, options = {}) => (await summaryOf(file(text), options)).notes.join(' ');
const reads = (cases) =>
  test.each(cases)('%s', async (text, expected, options = {}) => {
    expect(await rowsOf(file(text), options)).toEqual(dense(expected));
  });
const [PATH, CYCLE] = ['0 1 0/1 0 1/0 1 0', '0 1 0/0 0 2/3 0 0'];

describe('nodes and freedoms', () => {
  reads([
    ['7,1, 7,1, 4./7,3, 7,1, 1./7,3, 7,3, 5./20,1, 7,1, -2./20,1, 20,1, 6.', '4 1 -2/1 5 0/-2 0 6'],
    ['1 1 1 1 4/1 1 1 2 1/1 2 1 2 5/2 1 1 1 -2/2 1 2 1 6/-1 1 -1 1 9', '9 0 0 0/0 4 1 -2/0 1 5 0/0 -2 0 6'],
    ['1,1,1,1,4/1,1,1,2,2/1,2,1,1,3/1,2,1,2,5', '4 2/3 5'],
    ['1,1,1,1,4/1,2,1,1,3', '4 0/3 0', { layout: 'freedoms', symmetric: false }],
  ]);

  test('are labelled, and not seen in marks from 1 to 5', async () => {
    expect((await summaryOf(file('7,1,7,1,4/7,3,7,3,5'))).labels).toEqual(['7:1', '7:3']);
    const marks = Array.from({ length: 300 }, (_, i) =>
      [3, 5, 7, 11, 13].map((p) => 1 + (Math.floor(1e4 * Math.sin(i * p) ** 2) % 5)),
    );
    expect(await rowsOf(lines(marks.map(String)))).toEqual(marks);
    expect(await notesOf(marks.join('/'))).toMatch(/300×5 table was taken as the matrix itself.*'freedoms'/);
  });
});

describe('time stamps', () => {
  reads([
    ['userId,movieId,rating,timestamp/1,1,4.0,964982703/1,3,2.5,964981247/2,2,5,964982224', '4 0 2.5/0 5 0'],
    ['1\t1\t4\t881250949/1\t3\t2\t891717742/2\t2\t5\t878887116', '4 0 2/0 5 0'],
    ['1::1::4::978300760/2::3::2::978302109', '4 0 0/0 0 2'],
    ['1 2 1082040961/2 3 1082155839/2 1 1082414391/3 2 1082439619', PATH],
    ['source,target,weight,time/1,2,1,5/2,1,2,6', '0 1/2 0', { symmetric: false }],
    ['1 2 1 1600000000/2 3 2 1600000100/3 1 3 1600000200/1 3 4 1600000300', '0 1 4/0 0 2/3 0 0'],
    ['# src dst timestamp/1 2 10/2 3 20', PATH],
    ['a,b,1,1600000000/b,c,1,1600000100', PATH],
    ['a,b,2020-01-05/b,c,2020-02-11 10:00', PATH],
    ['from,to,date/1,2,2020-01-05/2,3,2020-02-11', PATH],
    ['from,to,time/1,2,5/2,3,7', '0 5 0/5 0 7/0 7 0'],
    ['1 2 7/2 3 9', PATH, { timeStamps: true }],
    ['user,item,rating/ann,tea,4/bob,tea,2/bob,ann,1', '4 0/2 1'],
    ['1 1 2000000000/2 1 1000000000/2 2 3000000000/3 3 2000000000', '2e9 0 0/1e9 3e9 0/0 0 2e9'],
    ['1,2,0.5,1600000000/1,3,0.25,1600000100', '1 2 0.5 1600000000/1 3 0.25 1600000100'],
  ]);

  test('are mentioned', async () => {
    expect(await notesOf('1 1 4 881250949/2 3 2 891717742')).toMatch(/taken as time stamps.*option timeStamps/);
  });
});

test.each(['1 1 4 0/2 1 1 -2/2 2 3 0/3 3 5 1/3 1 2 2', 'row,col,re,im/1,1,4,0/2,1,1,-2/2,2,3,0/3,3,5,1/3,1,2,2'])(
  '%s lists complex entries',
  async (text) => expect([...(await readMatrix(file(text))).im]).toEqual([0, -2, 0, 2, 1]),
);

describe('what a file declares', () => {
  reads([
    ['Source,Target,Type,Weight/a,b,Directed,1/b,c,Directed,2/c,a,Directed,3', CYCLE],
    ['Source,Target,Type,Id,Label,timeset,Weight/1,2,Directed,0,,,1/2,3,Directed,1,x,,2/3,1,Directed,2,,,3', CYCLE],
    ['Source,Target,Type,Id/a,b,Undirected,7/b,c,Undirected,8', PATH],
    ['Source;Target;Type/1;2;Directed/2;3;Undirected', '0 1 0/0 0 1/0 1 0'],
    ['Source,Target,Type/a,b,Directed/b,c,Directed', PATH, { symmetric: true }],
    ['% asym positive/% 3 3 3/1 2 1/2 3 2/3 1 3', CYCLE],
    ['% asym posweighted/1 2 1 17/2 3 2 18/3 1 3 19', CYCLE],
    ['% asym positive/1 2 5/1 3 7', '0 5 7/0 0 0/0 0 0'],
    ['% sym positive/1 2 1/2 3 1', PATH],
    ['% bip unweighted/% 2 2 4/1 1/2 3', '1 0 0 0/0 0 1 0'],
    ['# not directed/1 2/2 3', PATH],
    ['# rows: 3/# columns: 4/1 1 4/2 3 1', '4 0 0 0/0 0 1 0/0 0 0 0'],
    ['# name: A/# type: sparse matrix/# rows: 3/# columns: 2/1 1 4/2 2 3', '4 0/0 3/0 0'],
    ['# rows: 4/# columns: 2/1 2/2 3/3 1/1 3', '1 2/2 3/3 1/1 3'],
  ]);
});

describe('headers that look like data', () => {
  reads([
    ['2021;2022;2023;2024/1;2;3;4/5;6;7;8/2;1;2;1/0;3;0;3', '1 2 3 4/5 6 7 8/2 1 2 1/0 3 0 3'],
    ['2000,2010,2020/1.5,2,3/4,5,6', '1.5 2 3/4 5 6'],
    ['2021,2022,2023/1.5,2,3/4,5,6', '2021 2022 2023/1.5 2 3/4 5 6', { header: false }],
    ['2001,2002,2003/2011,2012,2013/5,6,7', '2001 2002 2003/2011 2012 2013/5 6 7'],
    ['25%,50%/1.5,2/3,4', '1.5 2/3 4'],
    ['person1,person2/ann,bob/bob,cy', PATH],
    ['city_a,city_b/Oslo,Bern/Bern,Rome', PATH],
    ['parent child/ann bob/bob cy', PATH],
    ['person1,person2/1,2/2,3', PATH],
    ['node1,node2/node2,node3', PATH],
    ['a,b/u,v/v,a', '0 1 0 1/1 0 0 0/0 0 0 1/1 0 1 0'],
  ]);

  test('get a note', async () => {
    expect(await notesOf('2021;2022;2023/1;2;3/4;5;6')).toMatch(/start on line 2.*option header/);
    expect(await notesOf('who,whom/ann,bob/bob,cy')).toMatch(/Line 1 was taken as an edge.*option header/);
  });
});

describe('numbers and edges as people write them', () => {
  reads([
    ['a,b/90%,12.5 %/1e2%,-7%', '0.9 0.125/1 -0.07'],
    ['12,5%;1/3%;2', '0.125 1/0.03 2'],
    ['"1,100",2/1.62,"2,500"', '1100 2/1.62 2500'],
    ['1.100;2/1,62;2.500', '1100 2/1.62 2500'],
    ['a b {}/b c {}', PATH],
    ['0 1 {}/1 2 {}', PATH],
    ["a b {'weight': 2}/b 3 {'color': 'red', 'weight': np.float64(0.5)}/3 a {}", '0 2 1/2 0 0.5/1 0.5 0'],
    ["a,b,{'weight': 2, 'kind': 'x'}", '0 2/2 0'],
    [',a,b/,b,c', PATH],
    [',source,target/0,a,b/1,b,c', PATH],
    [',source,target,weight/,a,b,1/,b,c,1', PATH],
    [',1,2/,2,3/,3,1/,1,4', '0 1 1 1/1 0 1 0/1 1 0 0/1 0 0 0'],
    ['pay/1,100/1.62/3', '1100/1.62/3'],
    ['x,y/,m/1.5,2/3,4', '1.5 2/3 4'],
    ['row,col,value/,,kN/1,1,2/2,2,3', '2 0/0 3'],
    ['from,to/cy,ann lee/ann\u00a0lee,bob', PATH],
    ['from,to/hub0,person 0/person 0,hub1', PATH],
    ['person 0,person 1/person 1,person 2', PATH],
    ['person 0\tperson 1/person 1\tperson 2', PATH],
  ]);

  test('thousands are mended however late the decimal mark shows', async () => {
    const rows = await rowsOf(lines(Array(300).fill('1,100\t2'), '1.62\t3'));
    expect([rows[0], rows[299], rows[300]]).toEqual(dense('1100 2/1100 2/1.62 3'));
    await expectRefusal(() => readMatrix('1,100\t2\n1.625\t3'), 'bad-file', /different decimal marks/);
  });
});

describe('vertices', () => {
  const IDS = 'source,target/204,102/102,101';

  test('may be identifiers', async () => {
    expect((await readMatrix(file(IDS))).rows).toBe(204);
    expect(await notesOf(IDS)).toMatch(/201 of the 204 numbers.*option vertices to 'names'/);
    expect(await notesOf('source,target/1,2/2,3')).not.toMatch(/vertices/);
    expect(await rowsOf(file(IDS), { vertices: 'names' })).toEqual(dense(PATH));
    expect((await summaryOf(file(IDS), { vertices: 'names' })).labels).toEqual(['101', '102', '204']);
  });

  reads([
    ['214328887 334428380/334428380 917116707/917116707 334428380', PATH],
    ['from,to/116374117927631468606,116374117927631468607/116374117927631468607,116374117927631468608', PATH],
    ['user,item,rating/7,100,4/9,7,2', '0 4/2 0', { vertices: 'names' }],
    ['a,1/1,b', PATH, { vertices: 'names' }],
    ['ann,Zo\u00eb/Zoe\u0308,cy', PATH],
  ]);

  test('that differ only in case get a note', async () => {
    expect(await notesOf('Ann,bob/bob,ANN')).toMatch(/'ANN' differs from another name only in case/);
    expect(await notesOf('Ann,bob/bob,Cy')).not.toMatch(/case/);
  });

  test('keep their numbers as their table grows', async () => {
    const names = Array.from({ length: 5000 }, (_, at) => `vertex-${at}`);
    const text = lines(names.map((name, at) => `${name},${names[(at + 1) % 5000]}`));
    expect([(await summaryOf(text)).labels, (await readMatrix(text)).nnz]).toEqual([names, 10_000]);
  });
});

test('labels are written so that no spreadsheet runs them, and read back', async () => {
  const labels = ['=1+2', 'a "b", c', '#tag', '-5', 'x\x1b[2J\ny'];
  const text = await written([1, 2, 3, 4, 5], { format: 'csv', labels });
  expect(String(text)).toBe(lines(',x1', `"'=1+2",1`, '"a ""b"", c",2', `"'#tag",3`, '"-5",4', '"x?[2J y",5'));
  expect(await rowsOf(text)).toEqual(dense('1/2/3/4/5'));
  expect(await rowsOf(await written([7, 8, 9], { format: 'csv', labels: ['1', '2', '4'] }))).toEqual(dense('7/8/9'));
});
