// browse.js CERTIFICATE STEP...: does what a person does, in a new headless Chromium that trusts that certificate's key.
//   open ADDRESS    click NAME    type LABEL TEXT    see TEXT    miss TEXT    shot NAME    address (prints it)
// Pictures go to $SCREENSHOTS, if that is set: one for a desk, and one for a telephone in the dark.
// A page that breaks its own content security policy, or is wider than a telephone, fails.
import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';

const [certificate, ...steps] = process.argv.slice(2);
const key = new X509Certificate(readFileSync(certificate)).publicKey.export({ type: 'spki', format: 'der' });
const desk = { width: 800, height: 640 };
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  timeout: 300_000,
  args: ['--disable-gpu', '--disable-quic', `--ignore-certificate-errors-spki-list=${createHash('sha256').update(key).digest('base64')}`],
});
const page = await browser.newPage({ viewport: desk });
page.setDefaultTimeout(120_000);
const violations = [];
page.on('console', (message) => message.text().includes('Content Security Policy') && violations.push(message.text()));

const words = async () => (await page.innerText('body')).replace(/\s+/g, ' ');
const picture = (name) => process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
const actions = {
  open: (address) => page.goto(address),
  type: (label, text) => page.getByLabel(label).fill(text),
  address: () => console.log(page.url()),
  async click(name) {
    const loaded = page.waitForEvent('load');
    await page.getByRole('button', { name, exact: true }).or(page.getByRole('link', { name, exact: true })).first().click();
    await loaded;
  },
  async see(text) {
    if (!(await words()).includes(text)) throw new Error(`the page does not say: ${text}`);
  },
  async miss(text) {
    if ((await words()).includes(text)) throw new Error(`the page says: ${text}`);
  },
  async shot(name) {
    await picture(name);
    await page.setViewportSize({ width: 360, height: 640 });
    await page.emulateMedia({ colorScheme: 'dark' });
    await picture(`${name}-telephone`);
    if (await page.evaluate('document.documentElement.scrollWidth > innerWidth')) throw new Error('the page is too wide');
    await page.setViewportSize(desk);
    await page.emulateMedia({ colorScheme: 'light' });
  },
};

try {
  while (steps.length > 0) {
    const action = actions[steps.shift()];
    await action(...steps.splice(0, action.length));
    if (violations.length > 0) throw new Error(violations[0]);
  }
} catch (error) {
  console.error(`error: ${error.message}\n  at ${page.url().split('?')[0]}: ${await words()}`);
  process.exitCode = 1;
} finally {
  await browser.close();
}
