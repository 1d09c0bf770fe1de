import { execFileSync } from 'node:child_process';

/** A self-signed key and certificate, made in the scratch folder. */
export function makeCertificate(folder) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', 'key.pem'];
  const args = ['req', '-x509', ...key, '-out', 'cert.pem', '-subj', '/CN=localhost', '-days', '1'];
  execFileSync('openssl', args, { cwd: folder.path, stdio: 'ignore' });
  return { key: folder.read('key.pem'), cert: folder.read('cert.pem') };
}
