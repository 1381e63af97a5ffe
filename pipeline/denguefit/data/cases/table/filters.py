"""The rows to keep: those that the user asked for, or else those about dengue cases."""

from collections.abc import Callable

from denguefit.core.errors import InputError, suggestion
from denguefit.data.cases.options import ReadOptions
from denguefit.data.cases.table.column_roles import MOST_KINDS, Role
from denguefit.data.cases.table.measures import NOT_CASES
from denguefit.data.tables.layout import SheetTable
from denguefit.data.tables.refusals import Choice, Refusal, Undecided
from denguefit.data.tables.vocabulary import is_total, name_key, roles, roles_together


def where_choice(options: ReadOptions, column: str, *values: str) -> Choice:
    """Return the value of `--where` that keeps these values of a column, along with any earlier conditions."""
    shown = " + ".join(values)
    return Choice(";".join(filter(None, (options.where, f"{column}={shown}"))), detail=shown)


def where_values(
    table: SheetTable, condition: str, values_of: Callable[[int], list[str]], are_patients: bool
) -> tuple[int, list[str]]:
    """Return the column and the values that a condition such as "Disease=DHF + DSS" names.

    `values_of` gives a column's distinct values. They are not quoted in a refusal if the rows are patients.
    """
    heading, has_sign, wanted = condition.partition("=")
    if not has_sign:
        raise InputError(f"--where: '{condition}' has no '='. Write it as 'HEADING=VALUE'.")
    index = table.find_column(heading, "where")
    present = values_of(index)
    values = [wanted] if wanted.strip() in present else wanted.split(" + " if " + " in wanted else "+")
    for value in values:
        if name_key(value) not in map(name_key, present):
            advice = "" if are_patients else suggestion(value, present)
            raise Refusal("no_such_rows", table.where, skips=True, value=value.strip(), suggestion=advice)
    return index, [value.strip() for value in values]


def dengue_values(
    table: SheetTable,
    index: int,
    role: Role,
    values: list[str],
    options: ReadOptions,
    is_needed: Callable[[], bool],
    are_patients: bool,
) -> list[str]:
    """Return the values of a column whose rows are to be kept. An empty list keeps every row.

    A column of parts keeps their total, if it has one. A column of kinds, such as diseases, keeps the dengue cases.
    """
    if role == "part":
        return [] if are_patients else [value for value in values if is_total(value)][:1]
    if len(values) > MOST_KINDS and not are_patients and "disease" not in roles(table.heading(index)):
        return []
    found = dict(zip(values, roles_together(values), strict=True))
    wanted = [value for value in values if found[value] & {"dengue", "cases"} and not found[value] & NOT_CASES]
    wanted = [value for value in wanted if "dengue" in found[value]] or wanted
    is_other = any(has & NOT_CASES for has in found.values())
    where = table.column_place(index)
    column = table.column_word(index)
    if are_patients:
        # A patient has one diagnosis, so the classes of dengue add up. Deaths and outcomes are no other disease.
        wanted = [value for value in values if "dengue" in found[value]]
        has_others = any("other_disease" in has for has in found.values())
        if has_others and not wanted:
            raise Refusal("no_dengue_patients", where, skips=True, column=column)
        return wanted if has_others or "disease" in roles(table.heading(index)) else []
    if not wanted and len(values) == 1 and not is_other and "disease" not in roles(table.heading(index)):
        return []
    if len(set(map(name_key, wanted))) == 1 or (wanted and not is_needed()):
        return wanted
    choices = [where_choice(options, column, value) for value in wanted or values if value]
    are_classes = any("severity" in found[value] or "fever" in found[value] for value in wanted)
    if wanted and not any("total" in found[value] for value in wanted):
        choices.insert(0 if are_classes else len(choices), where_choice(options, column, *wanted))
    key = "several_kinds" if wanted else "no_dengue_rows"
    names = ", ".join((wanted or values)[:20])
    raise Undecided(key, where, "where", choices, 4, skips=not wanted, names=names, column=column)
