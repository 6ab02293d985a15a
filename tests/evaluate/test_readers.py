"""Reports and exports of the release binary, read by poppler and openpyxl."""

import os
import re
import subprocess
import tempfile
import unittest
import zipfile
from pathlib import Path

import openpyxl

PIPERIG = os.path.abspath(os.environ["PIPERIG"])
EXCEL_ROWS = 1_048_576
PROGRAMME = """
name = "Six hours – Prüfung"
mount = "bearing"
[specimen]
id = "Труба <7>"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "2 m"
yield_strength = "931 MPa"
[[step]]
kind = "cycle"
force = { min = "0.2 MN", max = "1.8 MN" }
frequency = "0.1 Hz"
cycles = 2160
"""


class Readers(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name)
        (cls.folder / "test.toml").write_text(PROGRAMME, encoding="utf-8")
        cls.piperig("run", "test.toml", "--sim", "--fast")

    @classmethod
    def output(cls, *command):
        done = subprocess.run(command, cwd=cls.folder, capture_output=True, encoding="utf-8", check=False)
        if done.returncode != 0:
            raise AssertionError(f"{command}: {done.stderr}")
        return done.stdout

    @classmethod
    def piperig(cls, *arguments):
        return cls.output(PIPERIG, *arguments, "--data", "data")

    def test_every_page_of_the_pdf_says_simulated_and_keeps_its_text_on_the_paper(self):
        self.piperig("report", "last", "--output", "report.pdf")
        pages = self.output("pdftotext", "-layout", "report.pdf", "-").split("\f")[:-1]
        self.assertGreater(len(pages), 3)
        for number, page in enumerate(pages, 1):
            self.assertIn("SIMULATED RUN", page)
            self.assertIn(f"Page {number} of {len(pages)}", page)
        for phrase in ["Труба <7>", "Six hours – Prüfung", "Completed", "Force (kN)"]:
            self.assertIn(phrase, pages[0])
        boxes = self.output("pdftotext", "-bbox", "report.pdf", "-")
        self.assertLess(max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))), 545)
        for font in self.output("pdffonts", "report.pdf").splitlines()[2:]:
            self.assertEqual(font.split()[-5], "yes", f"not embedded: {font}")

    def test_a_workbook_is_split_at_excels_limit_and_loses_no_row(self):
        arguments = ["export", "last", "--channels", "force"]
        lines = self.piperig(*arguments).splitlines()
        self.piperig(*arguments, "--output", "long.xlsx")
        with zipfile.ZipFile(self.folder / "long.xlsx") as archive:
            self.assertEqual(archive.read("xl/worksheets/sheet1.xml").count(b"<row "), EXCEL_ROWS)
        workbook = openpyxl.load_workbook(self.folder / "long.xlsx", read_only=True)
        self.assertEqual(workbook.sheetnames, ["Samples (simulated)", "Samples (simulated) 2", "Run"])
        heading, *rows = workbook.worksheets[1].values
        workbook.close()
        self.assertEqual(heading, tuple(lines[0].split(",")))
        self.assertEqual(rows, [tuple(map(float, line.split(","))) for line in lines[EXCEL_ROWS:]])
