"""Answers to notebook 1. At its end, run: %run -i answers/1.py"""

import batchshop as bs


def objective_with(sheet, **cells):
    book = openpyxl.load_workbook(Path(desk.name, "shop.xlsx"))
    for cell, value in cells.items():
        book[sheet][cell] = value
    book.save(Path(desk.name, "changed.xlsx"))
    return bs.solve(bs.read(Path(desk.name, "changed.xlsx")), time_limit=10).objective


print("with the stop a week later:", objective_with("closed", C3="2026-03-11", D3="2026-03-11"))
print("with work until midnight:", objective_with("shifts", E4="24:00"))
