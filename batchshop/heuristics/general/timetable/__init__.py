"""A timetable that kernels edit in place: each machine's runs as a linked list, with their times.

An edit changes the lists at once, and queues the runs whose times it may have changed. `settle`
then retimes those, and whatever they shift. A journal takes any of it back. So a change costs in
step with what it touches, whatever the size of the shop.
"""
