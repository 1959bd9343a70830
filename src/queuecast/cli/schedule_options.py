"""Options that the commands for a schedule file share."""

from typing import Annotated

import typer

Sheet = Annotated[str | None, typer.Option("--sheet", help="The sheet of a workbook.")]
Volume = Annotated[str | None, typer.Option("--volume", metavar="COL", help="The column of calls offered.")]
Aht = Annotated[
    str | None,
    typer.Option("--aht", metavar="COL", help="The column of mean handling times, or a sum: 'Talk+Wrap'."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COL=VALUE", help="Keep matching rows; also COL!=VALUE. Repeatable."),
]
Cyclic = Annotated[
    bool, typer.Option("--cyclic", help="The periods repeat: what the last leaves, the first takes on.")
]
