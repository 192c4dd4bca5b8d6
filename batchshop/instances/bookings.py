"""What a table says of an order for people, which no schedule depends on."""

from typing import NamedTuple


class Booking(NamedTuple):
    """`quantity` is set where the job's pieces are loads, which hold that many between them."""

    quantity: int | None = None
    columns: tuple[tuple[str, str], ...] = ()  # the heading and the text of each unused column
