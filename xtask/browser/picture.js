// Takes the README's picture of a report: node picture.js REPORT.html OUT.png

import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

// The page is long, so the picture puts two of its views side by side.
const LAYOUT = `#treemap, #charts, .hint, section .bar { display: none }
  body { display: grid; grid-template-columns: 3fr 2fr; column-gap: 24px; padding-bottom: 8px }
  header, #slice, #summary { grid-column: 1 / 3 } section { min-width: 0 } h2 { margin-top: 12px } p { max-width: none }`;

const [report, picture] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
const page = await browser.newPage({ viewport: { width: 1200, height: 600 } });
await page.goto(pathToFileURL(report).href);
await page.addStyleTag({ content: LAYOUT });
await page.evaluate(() => dispatchEvent(new Event("resize")));
await page.screenshot({ path: picture, fullPage: true });
await browser.close();
