"""The manual as a site. `visit` fails a page that asks another host for anything."""

import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder], cwd=ROOT, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_home_page_is_the_readme_and_search_finds_a_config_key(site, visit):
    page = visit(f"{site}/index.html", phone=False).page
    assert "account of a person's day" in page.locator("article").inner_text()
    assert page.locator("article img").first.evaluate("image => image.naturalWidth") > 0
    page.get_by_role("textbox", name="Search").press_sequentially("gps_room_cut_m")
    page.locator(".md-search-result a[href*='reference/config.html']").first.wait_for()


def test_a_link_out_of_the_manual_leads_to_the_file(site, visit):
    page = visit(f"{site}/reference/config.html").page
    page.locator("article").get_by_role("link", name="plateau", exact=True).click()
    page.wait_for_url("**/plateau-yaml.html")
    assert "ReduceLROnPlateau" in page.locator("article pre").inner_text()
