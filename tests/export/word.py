"""Read a Word file from its XML, with none of the code that wrote it."""

import zipfile
from xml.etree import ElementTree

W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def words(element):
    return "".join(text.text or "" for text in element.iter(f"{W}t"))


class WordFile:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.body = ElementTree.fromstring(archive.read("word/document.xml"))[0]
            self.links = archive.read("word/_rels/document.xml.rels").decode()
        self.text = "\n".join(map(words, self.body.iter(f"{W}p")))
        self.fields = [field.get(f"{W}instr") for field in self.body.iter(f"{W}fldSimple")]
        self.pictures = len(list(self.body.iter(f"{W}drawing")))

    def styled(self, style):
        mark = f"{W}pPr/{W}pStyle[@{W}val='{style}']"
        return [words(p) for p in self.body.iter(f"{W}p") if p.find(mark) is not None]

    def table(self, caption):
        """Return the rows of the table under a caption."""
        parts = list(self.body)
        at = next(i for i, part in enumerate(parts) if words(part).endswith(f". {caption}"))
        return [list(map(words, row.iter(f"{W}tc"))) for row in parts[at + 1].iter(f"{W}tr")]
