"""`index.html` in headless Chromium. Screenshots are left in `target/outside`."""

import io
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
from conftest import FRAMES, NAME, ROOT, run_cut, run_script, sinew
from numpy.typing import NDArray
from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

Pixels = NDArray[np.int64]

FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "put chromium on the path, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A tab that must log no error, and load nothing but the page."""
    page, complaints, requests = (
        browser.new_page(viewport={"width": 1280, "height": 860}, offline=True),
        [],
        [],
    )
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [text for text in complaints if "GPU stall" not in text] == []
    assert len(requests) == 1


def view(page: Page, screenshot: str = "") -> Pixels:
    """The 3D picture, once it is up to date."""
    expect(page.locator("body")).to_have_attribute("aria-busy", "false", timeout=120_000)
    if screenshot:
        page.screenshot(path=ROOT / "target/outside" / f"{screenshot}.png", full_page=True)
    return np.array(Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB"), int)


def show(page: Page, out: Path, frame: int = 0) -> Pixels:
    page.goto((out / "index.html").as_uri())
    view(page)
    page.locator("#scrub").fill(str(frame))
    return view(page)


def changed(before: Pixels, after: Pixels) -> float:
    return float((np.abs(before - after).max(2) > 12).mean())


def orange(pixels: Pixels) -> NDArray[np.bool_]:
    """Where the first body's colour is."""
    return np.asarray(pixels[..., 0] > pixels[..., 2] + 35)


def test_scrubbing_and_playing(page: Page, out: Path) -> None:
    first = show(page, out)
    assert 0.05 < orange(first).mean() < 0.5
    expect(page.locator("#summary")).to_contain_text(f"{NAME}, ball")
    page.locator("#scrub").fill(str(FRAMES))
    last = view(page, "player")
    heights = [np.nonzero(orange(picture))[0].mean() for picture in (first, last)]
    assert heights[1] > heights[0] + 10, "the cube has fallen"

    frame = json.loads((out / "report.json").read_text())["frames"][-1]
    expect(page.locator("#iterations")).to_have_text(str(frame["iterations"]))
    expect(page.locator("#contacts")).to_have_text(f"{frame['contacts']:,}")
    page.locator("#plots svg").first.click(position={"x": 180, "y": 50})
    expect(page.locator("#position")).to_contain_text(f"frame {FRAMES // 2} of")
    page.get_by_text("Play").click()
    expect(page.locator("#position")).not_to_contain_text(f"frame {FRAMES // 2} of")


def test_orbit_zoom_and_reset(page: Page, out: Path) -> None:
    start = show(page, out)
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(550, 340)
    page.mouse.up()
    turned = view(page)
    assert changed(start, turned) > 0.05
    page.mouse.wheel(0, 700)
    page.wait_for_timeout(200)
    assert orange(view(page)).mean() < 0.5 * orange(turned).mean()
    page.mouse.dblclick(400, 300)
    assert changed(start, view(page)) == 0


@pytest.mark.parametrize("field", ["stress", "contact"])
def test_colours_show_a_field_only_where_there_is_one(page: Page, out: Path, field: str) -> None:
    def vivid(pixels: Pixels) -> float:
        """The share that is off the low end of both scales, apart from the legend."""
        return float((pixels[80:, :, :2].max(2) > pixels[80:, :, 2] + 25).mean())

    show(page, out)
    page.locator("#colour").select_option(field)
    page.locator("#axis").select_option("2")
    assert vivid(view(page)) == 0
    page.locator("#scrub").fill(str(FRAMES))
    assert vivid(view(page, field)) > 0.001
    expect(page.locator("#range")).to_contain_text("kPa" if field == "stress" else "N")


def test_the_cut_takes_material_away_and_is_capped(page: Page, out: Path) -> None:
    whole = orange(show(page, out)).mean()
    page.locator("#axis").select_option("2")
    cut = view(page, "cut")
    assert 0.3 * whole < orange(cut).mean() < 0.9 * whole
    # A cap is not shaded, so it is one colour. A hollow cube would show three walls.
    colours, counts = np.unique(cut[orange(cut)], axis=0, return_counts=True)
    assert counts.max() > 0.65 * counts.sum(), colours


def test_the_timeline_names_its_calls_and_agrees_with_the_report(page: Page, out: Path) -> None:
    show(page, out, FRAMES)
    report = json.loads((out / "report.json").read_text())
    length, unit = page.locator("#job-summary").inner_text().split()[-2:]
    seconds = float(length) * {"µs": 1e-6, "ms": 1e-3, "s": 1}[unit]
    assert seconds == pytest.approx(report["frames"][-1]["critical_seconds"], rel=0.01)
    longest = page.locator("#critical td").first.inner_text()
    assert longest in [stage["name"] for stage in report["critical_path"]]
    for x in range(100, 800, 50):
        page.locator("#timeline").hover(position={"x": x, "y": 30})
    expect(page.locator("#span")).to_contain_text(re.compile(r"thread \d+, on the critical path"))


def test_the_medial_mesh_shows_through_and_moves_with_its_body(page: Page, tmp_path: Path) -> None:
    def height_of_spheres(pixels: Pixels) -> float:
        rows = np.nonzero(pixels[..., 2] > pixels[..., 1] + 18)[0]
        assert len(rows) > 5000
        return float(rows.mean())

    medial = ("--set", "solver.method=medial", "--set", "body.0.handles=20", "--set", "body.1.handles=4")
    show(page, run_script(tmp_path, "--format", "html", *medial))
    page.get_by_label("Medial mesh").check()
    first = height_of_spheres(view(page))
    page.locator("#scrub").fill(str(FRAMES))
    assert height_of_spheres(view(page, "medial")) > first + 10


def test_names_stay_text(page: Page, tmp_path: Path) -> None:
    markup = "<img src=x onerror=alert(1)><!--<script>"
    show(page, run_script(tmp_path, "--format", "html", "--set", "time.frames=0", name=f"{markup}.toml"))
    expect(page.locator("#notices")).to_contain_text(markup)
    assert page.locator("img").count() == 0


def test_a_body_far_away_and_tiny_looks_the_same(page: Page, browser: Browser, tmp_path: Path) -> None:
    pictures = []
    for tab, placement in [
        (page, ""),
        (browser.new_page(viewport=page.viewport_size), "scale = 1e-4\ntranslate = [500, 0, 0]"),
    ]:
        (tmp_path / "a.toml").write_text(f"time.frames = 0\n[[body]]\nshape.box = [2, 1, 1]\n{placement}")
        sinew("run", tmp_path / "a.toml", "--out", tmp_path / "out", "--format", "html")
        pictures.append(show(tab, tmp_path / "out"))
    assert orange(pictures[0]).mean() > 0.1 and changed(*pictures) < 0.001


def test_the_page_follows_a_change_of_topology(page: Page, tmp_path: Path) -> None:
    whole = show(page, run_cut(tmp_path, "html"))
    page.locator("#scrub").fill("6")
    assert changed(whole, view(page, "excised")) > 0.005
    page.locator("#scrub").fill("0")
    assert changed(whole, view(page)) == 0
