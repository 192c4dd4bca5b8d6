import warnings
from pathlib import Path

import openpyxl

import batchshop as bs
from tests import exhaustive, general_exhaustive


def quietly(source, **given):
    with warnings.catch_warnings(action="ignore", category=bs.InputNotice):
        return bs.read(source, **given)


def read(table, **given):
    """A table whose rows have a slash between spaces between them, read from the current folder."""
    Path("jobs.csv").write_text(table.replace(" / ", "\n"), "utf-8")
    return quietly("jobs.csv", **given)


def notes(instance):
    return "\n".join(instance.notes)


def optimum(instance):
    search = general_exhaustive if instance.problem == "general" else exhaustive
    return search.optimum(instance)


def workbook(change=None, **sheets):
    """Saves shop.xlsx. `change` may set formats and the like first."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save("shop.xlsx")
    return "shop.xlsx"


def folder_of(**sheets):
    Path("shop").mkdir(exist_ok=True)
    for name, table in sheets.items():
        Path("shop", f"{name}.csv").write_text(table.replace(" / ", "\n"), "utf-8")
    return "shop"


def routes(instance):
    """Each job's steps, as a stage and a time."""
    return {job.id: [(step.stage, step.time) for step in job.steps] for job in instance.jobs}
