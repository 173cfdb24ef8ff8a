// Makes sure that the tests have a WebGPU adapter: the machine's own, or SwiftShader from Debian's Chromium.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { root, runStep } from './project.mjs';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';
const PROBE = "import('webgpu').then(async (m) => process.exit((await m.create([]).requestAdapter()) ? 0 : 1))";

/** Installs Debian packages as root, and otherwise fails with the line to run. */
export function installWithApt(packages, reason) {
  if (process.getuid?.() !== 0 || !existsSync('/usr/bin/apt-get')) {
    console.error(`${reason} On Debian, run:\n\n  sudo apt-get install -y ${packages.join(' ')}\n`);
    process.exit(1);
  }
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  runStep('apt-get', ['update', '-qq'], { env });
  runStep('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], { env });
}

function adapterAnswers(driver) {
  const env = driver ? { ...process.env, VK_ICD_FILENAMES: driver } : process.env;
  return spawnSync(process.execPath, ['-e', PROBE], { cwd: root, env, stdio: 'ignore' }).status === 0;
}

export function ensureAdapter() {
  process.env.XDG_RUNTIME_DIR ||= tmpdir();
  if (adapterAnswers()) return;
  if (!adapterAnswers(SWIFTSHADER)) {
    installWithApt(['chromium-common', 'libvulkan1'], 'The tests need a WebGPU adapter, and none was found.');
  }
  process.env.VK_ICD_FILENAMES = SWIFTSHADER;
}
