// browse.js CERTIFICATE STEP...: does what a person does, in a new headless Chromium that trusts that certificate's key.
//   open ADDRESS    click NAME    type LABEL TEXT    see TEXT    miss TEXT    shot NAME    address (prints it)
//   double-click NAME    Both clicks come before the reply to the first, as on a slow link.
//   click-twice NAME     Fails if a second click at the same place, as on a fast link, would send a form of the next page.
//   tab NAME (opens or shows it)    reload    back    holds LABEL TEXT    run COMMAND (in bash)
//   keyboard LABEL KIND (the field's inputmode)    copy-cookies    restore-cookies    clear-cookies
// Pictures go to $SCREENSHOTS, if that is set: one for a desk, and one for a telephone in the dark.
// A page that breaks its own content security policy, or is wider than a telephone, fails.
import { execFileSync } from 'node:child_process';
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
const context = await browser.newContext({ viewport: desk });
context.setDefaultTimeout(120_000);
const violations = [];
context.on('console', (message) => message.text().includes('Content Security Policy') && violations.push(message.text()));
let page = await context.newPage();
const tabs = { first: page };
let copiedCookies = [];

const control = (name) =>
  page.getByRole('button', { name, exact: true }).or(page.getByRole('link', { name, exact: true })).first();
async function middleOf(name) {
  await control(name).scrollIntoViewIfNeeded();
  const { x, y, width, height } = await control(name).boundingBox();
  return [x + width / 2, y + height / 2];
}
const words = async () => (await page.innerText('body')).replace(/\s+/g, ' ');
const picture = (name) => process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
const actions = {
  open: (address) => page.goto(address),
  type: (label, text) => page.getByLabel(label).fill(text),
  address: () => console.log(page.url()),
  reload: () => page.reload(),
  back: () => page.goBack(),
  run: (command) => execFileSync('bash', ['-ec', command], { stdio: 'inherit' }),
  'copy-cookies': async () => (copiedCookies = await context.cookies()),
  'restore-cookies': () => context.addCookies(copiedCookies),
  'clear-cookies': () => context.clearCookies(),
  async tab(name) {
    page = tabs[name] ??= await context.newPage();
    await page.bringToFront();
  },
  async click(name) {
    const loaded = page.waitForEvent('load');
    await control(name).click();
    await loaded;
  },
  async 'double-click'(name) {
    const place = await middleOf(name);
    const link = await context.newCDPSession(page);
    await link.send('Network.enable');
    const slow = { offline: false, latency: 1000, downloadThroughput: -1, uploadThroughput: -1 };
    await link.send('Network.emulateNetworkConditions', slow);
    const loaded = page.waitForEvent('load');
    for (const click of ['first', 'second']) {
      const sent = page.waitForRequest((request) => request.method() === 'POST', { timeout: 20_000 });
      await page.mouse.click(...place);
      await sent.catch(() => Promise.reject(new Error(`the ${click} click sent nothing`)));
      await new Promise((resolve) => setTimeout(resolve, 150)); // A person's pace.
    }
    await loaded;
    await link.detach();
  },
  async 'click-twice'(name) {
    const place = await middleOf(name);
    await actions.click(name);
    const hit = await page.evaluate(
      ([x, y]) => document.elementFromPoint(x, y)?.closest('form[method=post] button')?.innerText, place);
    if (hit) throw new Error(`the second click would press: ${hit}`);
  },
  async holds(label, text) {
    if ((await page.getByLabel(label).inputValue()) !== text) throw new Error(`the field ${label} does not hold: ${text}`);
  },
  async keyboard(label, kind) {
    const asked = await page.getByLabel(label).evaluate((field) => field.inputMode);
    if (asked !== kind) throw new Error(`the field ${label} asks for the keyboard '${asked}'`);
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
