"""The reader's options, as the command line offers them."""

from denguefit.core.flags import Flag

READING = (
    Flag("--region", "data.region", "NAME", "The region, by name or code. 'all' adds them up."),
    Flag("--from", "data.from", "YYYY-MM", "The first month to keep."),
    Flag("--to", "data.to", "YYYY-MM", "The last month to keep."),
    Flag("--year", "data.year", "YEAR", "The first year of a table that has none. In any other, the year to keep."),
    Flag("--column", "data.column", "HEADING", "The column of cases. 'A + B' adds two, and 'A | B' takes either."),
    Flag(
        "--counts", "data.counts", "KIND", "monthly, running, year-to-date, cumulative (either), or rows of patients."
    ),
    Flag("--sheet", "data.sheet", "NAME", "The one sheet to read."),
    Flag("--where", "data.where", "HEADING=VALUE", "Keep only these rows. ';' joins conditions, and '+' values."),
    Flag("--region-column", "data.region_column", "HEADING", "The column of regions. Finer rows are added up."),
    Flag("--date-column", "data.date_column", "HEADING", "The column of dates, months or weeks."),
    Flag("--year-column", "data.year_column", "HEADING", "The column of years."),
    Flag("--header-row", "data.header_row", "N", "The last row of the header, or 0 for none."),
    Flag("--date-order", "data.date_order", "ORDER", "day-first, month-first or year-first."),
    Flag("--weeks", "data.weeks", "KIND", "For numbers: iso or epidemiological. For dates: starting or ending."),
    Flag("--utc-offset", "data.utc_offset", "HOURS", "Local time less UTC, for timestamps in UTC."),
    Flag("--repeats", "data.repeats", "KIND", "For rows with the same period: add, or keep the first or last."),
    Flag("--subtotals", "data.subtotals", "KIND", "found (the default): by labels and numbers. Or only labelled."),
    Flag("--unreadable", "data.unreadable", "KIND", "A count or date that is none: refuse (the default) or missing."),
    Flag("--gaps", "data.gaps", "KIND", "What blanks and absent periods are: missing (the default) or zero."),
    Flag("--decimal", "data.decimal", "MARK", "point or comma. The other mark separates thousands."),
    Flag("--separator", "data.separator", "CHARACTER", "What separates the cells of a text file, or 'tab'."),
    Flag("--encoding", "data.encoding", "NAME", "The encoding of a text file, such as utf-8, cp1252 or cp874."),
)
