// Drives reports in headless Chromium. GRIDLOOM names the command, and CHROMIUM the browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const ODD_NAME = '</script><b>"=1+1';
// One host computes for 4 s and the other for 1 s, and then 6 s of data cross the slow link.
const PLATFORM = `<platform version="4.1"><zone id="grid" routing="Full">
  <zone id="west" routing="Full"><host id="w" speed="1Gf"/></zone>
  <zone id="east" routing="Full"><host id="&lt;/script&gt;&lt;b&gt;&quot;=1+1" speed="1Gf"/></zone>
  <link id="wan" bandwidth="1MBps" latency="0s"/>
  <zoneRoute src="west" dst="east" gw_src="w" gw_dst="&lt;/script&gt;&lt;b&gt;&quot;=1+1"><link_ctn id="wan"/></zoneRoute>
</zone></platform>`;
const DEPLOYMENT = `<platform version="4.1">
  <actor host="w" function="a"/><actor host="&lt;/script&gt;&lt;b&gt;&quot;=1+1" function="b"/></platform>`;

const folder = mkdtempSync(join(tmpdir(), "gridloom-"));
const gridloom = (line) => execFileSync(process.env.GRIDLOOM, line.split(" "), { cwd: folder });
writeFileSync(join(folder, "p.xml"), PLATFORM);
writeFileSync(join(folder, "d.xml"), DEPLOYMENT);
for (const [name, bytes] of [
  ["slow", 6e6],
  ["fast", 1e6],
]) {
  writeFileSync(join(folder, `${name}.txt`), `a compute 4e9\na send b ${bytes}\nb compute 1e9\nb recv a\n`);
  gridloom(`replay p.xml ${name}.txt --deployment d.xml --cfg network/model:raw --report ${name}.html`);
}
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

async function visit(file, steps) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, offline: true });
  const [url, problems] = [`file://${join(folder, file)}`, []];
  page.on("console", (message) => problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on("request", (request) => request.url() === url || problems.push(`asked for ${request.url()}`));
  await page.goto(url);
  await steps(page);
  assert.equal(await page.locator("b").count(), 0);
  assert.doesNotMatch(await page.locator("body").innerText(), /NaN|undefined|Infinity/);
  assert.deepEqual(problems, []);
  await page.close();
}

async function tooltipOf(page, selector, position) {
  await page.locator(selector).hover({ position });
  return page.locator("#tooltip").innerText();
}

async function dragSlice(page, from, to) {
  const { x, y, width } = await page.locator("#slice svg").boundingBox();
  await page.mouse.move(x + from * width, y + 15);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + 15);
  await page.mouse.up();
}

test("the slice drives the summary and the views", () =>
  visit("slow.html", async (page) => {
    assert.match(await page.locator("#summary").innerText(), /lasted 10 s.*60% of its 1 MB\/s/s);
    await dragSlice(page, 0.5, 0.9);
    assert.match(await page.locator("#summary").innerText(), /Bottleneck: link wan, at 100%/);
    assert.match(await page.locator("#treemap").innerText(), /No work was done/);
    assert.equal(await tooltipOf(page, "#topology g.link"), "wan\n100% of 1 MB/s");
    await page.getByText("Whole run", { exact: true }).click();
    assert.equal(await tooltipOf(page, "#topology g.link"), "wan\n60% of 1 MB/s");
  }));

test("areas follow work, and a click drills down", () =>
  visit("slow.html", async (page) => {
    const areas = await page
      .locator("#treemap g.host")
      .evaluateAll((tiles) =>
        tiles.map((tile) => tile.firstElementChild.getBBox()).map((box) => box.width * box.height),
      );
    assert.ok(Math.abs(areas[0] / areas[1] - 4) < 0.01);
    await page.locator('#treemap g.zone:has(> text:text-is("east")) > rect').last().click();
    assert.equal(await page.locator("#treemap g.host").count(), 1);
    assert.equal(await tooltipOf(page, "#treemap g.host"), `${ODD_NAME}\n1 Gflop, 10% of its capacity`);
    await page.locator("#treemap button", { hasText: "platform" }).click();
    assert.equal(await page.locator("#treemap g.host").count(), 2);
  }));

test("the Gantt chart has tooltips and arrows, and zooms", () =>
  visit("slow.html", async (page) => {
    assert.equal(
      await tooltipOf(page, "#gantt .figure > svg", { x: 200, y: 38 }),
      "a on w\ncomputing\nfrom 0 s, for 4 s",
    );
    assert.equal(await page.locator("#gantt .arrow").count(), 1);
    await page.keyboard.down("Control");
    await page.mouse.wheel(0, -100);
    await page.getByText(/^For /).waitFor();
    const [from, to] = await page
      .locator("#slice input")
      .evaluateAll((fields) => fields.map((field) => field.valueAsNumber));
    assert.ok(Math.abs(to - from - 8) < 1e-6);
  }));

test("zones fold, and each view is saved as well-formed SVG in the theme's colours", () =>
  visit("slow.html", async (page) => {
    await page.getByText("Fold all", { exact: true }).click();
    assert.match(await tooltipOf(page, "#topology g.host >> nth=0"), /^west\n40%/);
    await page.getByText("Light or dark").click();
    for (const view of ["gantt", "treemap", "topology", "charts"]) {
      const [download] = await Promise.all([
        page.waitForEvent("download"),
        page.locator(`#${view}`).getByText("Save as SVG").click(),
      ]);
      const paper = await page.evaluate(
        (text) =>
          new DOMParser()
            .parseFromString(text, "image/svg+xml")
            .querySelector("svg:not(:has(parsererror)) > rect")
            .getAttribute("fill"),
        readFileSync(await download.path(), "utf8"),
      );
      assert.equal(paper, "#14171c");
    }
  }));

test("a comparison shows both runs and their differences", () => {
  gridloom("compare slow.html fast.html -o both.html");
  return visit("both.html", async (page) => {
    assert.match(await page.locator("#differences").innerText(), /End of the run\s+10 s\s+5 s\s+−50%/);
    await dragSlice(page, 0.6, 0.9);
    assert.match(await page.locator("#summary").innerText(), /This run had ended, at 5 s/);
  });
});

test("grouped hosts, categories and an empty run all draw", async () => {
  writeFileSync(join(folder, "none.txt"), "w compute 0\n");
  const verbs = [
    "volunteer --preset predictor --hosts 3000 --duration 6h",
    "chord --peers 50 --duration 100 --churn 60",
    "replay p.xml none.txt",
  ];
  for (const verb of verbs) {
    gridloom(`${verb} --report other.html`);
    await visit("other.html", async (page) => {
      await dragSlice(page, 0.2, 0.4);
      for (const text of ["Groups of hosts", "Zones only", "Fold all", "Unfold all", "Later"])
        await page.getByText(text, { exact: true }).click();
      assert.ok((await page.locator("#topology g.host").count()) > 0);
    });
  }
});

test("a deadlock is said first, and a busy disk is named", () => {
  const host =
    '<host id="h" speed="1Gf"><disk id="d" read_bw="1Bps" write_bw="1Bps"/></host><host id="g" speed="1Gf"/>';
  writeFileSync(
    join(folder, "disk.xml"),
    `<platform version="4.1"><zone id="z" routing="Full">${host}<link id="l" bandwidth="1Bps"/><route src="h" dst="g"><link_ctn id="l"/></route></zone></platform>`,
  );
  writeFileSync(join(folder, "stuck.txt"), "h disk_read d 9\nh recv g\ng sleep 10\n");
  assert.throws(() => gridloom("replay disk.xml stuck.txt --report stuck.html"), { status: 3 });
  return visit("stuck.html", async (page) => {
    assert.match(
      await page.locator("#summary").innerText(),
      /The run failed: deadlock at 10 s.*disk d of h, in use for 90%/s,
    );
  });
});
