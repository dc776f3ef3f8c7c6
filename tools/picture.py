"""Takes docs/images/report.png: the page of specs/projects/market, at the end of its first witness. Needs Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parent.parent
# Without these, Chromium itself goes to the network.
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)


def main() -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        file = Path(scratch, "report.html")
        emit = [sys.executable, "-m", "firebreak_ir", "emit", "html", ".", "--out", str(file)]
        subprocess.run(emit, cwd=ROOT / "specs/projects/market", check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        page = browser.new_page(viewport={"width": 1280, "height": 640}, device_scale_factor=1.5)
        page.goto(file.as_uri())
        page.click(".card")
        page.get_by_label("Step", exact=True).press("End")
        page.evaluate("document.activeElement.blur()")
        page.mouse.move(0, 0)
        page.screenshot(path=ROOT / "docs/images/report.png")


if __name__ == "__main__":
    main()
