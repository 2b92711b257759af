"""Reading the pages of a report without a browser."""

from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def assert_pages_are_whole(folder):
    pages = list(folder.rglob("*.html"))
    assert pages
    for path in pages:
        page = Page(path)
        assert "<script>alert" not in path.read_text(encoding="utf-8")
        assert 'class="stderr"' not in path.read_text(encoding="utf-8")
        local = [link for link in page.links if not link.startswith(("data:", "https:", "#"))]
        files = [unquote(urlsplit(link).path) for link in local]
        assert [file for file in files if not (path.parent / file).is_file()] == []
