// The files of a zip archive, from its central directory (PKWARE's APPNOTE, with the Zip64 fields that NumPy writes).
// Each is handed to the platform as a gzip stream, so that its checksum is verified and no stated size is trusted.
import { badFile, checkMemberCount, quote, type Reading } from '../reading.ts';
import { ByteStream, viewOf } from '../stream/bytes.ts';
import { gunzip } from '../stream/gunzip.ts';
import type { Member } from './archive.ts';

const [DIRECTORY_END, ZIP64_LOCATOR, DIRECTORY_ENTRY] = [0x06054b50, 0x07064b50, 0x02014b50];
const [STORED, DEFLATED] = [0, 8];
const STORED_BLOCK_BYTES = 65535;
/** Only the end of a longer path is kept. */
const NAME_BYTES = 1024;

function* asGzip(data: Uint8Array, method: number, checksum: number, size: number): Generator<Uint8Array> {
  yield Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 255);
  if (method === DEFLATED) yield data;
  for (let at = 0; method === STORED && at <= data.length; at += STORED_BLOCK_BYTES) {
    const block = data.subarray(at, at + STORED_BLOCK_BYTES);
    const { length } = block;
    yield Uint8Array.of(Number(length < STORED_BLOCK_BYTES), length, length >> 8, ~length, ~length >> 8);
    yield block;
  }
  yield Uint8Array.from([checksum, size].flatMap((word) => [word, word >>> 8, word >>> 16, word >>> 24]));
}

function listMembers(zip: Uint8Array, reading: Reading): Member[] {
  const view = viewOf(zip);
  const u16 = (at: number): number => view.getUint16(at, true);
  const u32 = (at: number): number => view.getUint32(at, true);
  const u64 = (at: number): number => u32(at) + 2 ** 32 * u32(at + 4);
  let end = zip.length - 22;
  while (u32(end) !== DIRECTORY_END) end--;
  const members: Member[] = [];
  let entry = end >= 20 && u32(end - 20) === ZIP64_LOCATOR ? u64(u64(end - 12) + 48) : u32(end + 16);
  for (; u32(entry) === DIRECTORY_ENTRY; entry += 46 + u16(entry + 28) + u16(entry + 30) + u16(entry + 32)) {
    let extra = entry + 46 + u16(entry + 28);
    const name = new TextDecoder().decode(zip.subarray(Math.max(entry + 46, extra - NAME_BYTES), extra));
    const fields = [24, 20, 42].map((offset) => u32(entry + offset));
    // A field that overflows is in the extra record with tag 1.
    if (fields.includes(0xffffffff)) while (u16(extra) !== 1) extra += 4 + u16(extra + 2);
    let wide = 0;
    const [size, packed, local] = fields.map((field) => (field < 0xffffffff ? field : u64(extra + 4 + 8 * wide++)));
    const start = local + 30 + u16(local + 26) + u16(local + 28);
    const [isEncrypted, method, checksum] = [u16(entry + 8) & 1, u16(entry + 10), u32(entry + 16)];
    const read: Member['read'] = async (body) => {
      if (isEncrypted || (method !== STORED && method !== DEFLATED)) {
        throw badFile(`${quote(name)} is encrypted, or compressed otherwise than by deflate. Extract it first.`);
      }
      reading.checkBytes(size);
      const chunks = gunzip(asGzip(zip.subarray(start, start + packed), method, checksum, size));
      return new ByteStream(chunks, reading).use(body);
    };
    checkMemberCount(members.push({ name, read }));
  }
  return members;
}

export function zipMembers(zip: Uint8Array, reading: Reading): Member[] {
  try {
    return listMembers(zip, reading);
  } catch (error) {
    // Any offset that points outside the file ends up here.
    throw error instanceof RangeError ? badFile('The zip archive is damaged or truncated.') : error;
  }
}
