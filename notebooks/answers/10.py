"""Answers to notebook 10. At its end, run: %run -i answers/10.py"""

os.chdir(desk.name)
Path("plant/progress.csv").unlink(missing_ok=True)  # back to Tuesday

batchshop(
    'replan plant monday.xlsx --now "2026-03-03 10:00" --freeze "2 h" --move-cost 0 --time-limit 3',
    first="status",
    before="change ",
)

shutil.copytree("plant", "third-shift")
add_rows("third-shift/shifts.csv", "Mon-Fri,22:00,06:00")
batchshop("what-if plant third-shift --plan tuesday.xlsx --time-limit 2", first="\nshop")
os.chdir(home)
