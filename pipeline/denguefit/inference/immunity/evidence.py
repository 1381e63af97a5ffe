"""A run's evidence on immunity: read once, and then asked about each region."""

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from denguefit.core.errors import InputError
from denguefit.core.messages import Notice
from denguefit.data.serology.age_table import AgeTable
from denguefit.data.serology.options import ImmunityOptions
from denguefit.data.serology.places import labels_under, region_columns, rows_of
from denguefit.data.serology.population import age_shares, default_ages, read_ages
from denguefit.data.serology.record import AgeShare, Immunity, Remark
from denguefit.data.serology.refusals import refusal
from denguefit.data.serology.survey import fit_survey, read_survey


@dataclass(frozen=True, eq=False)
class Evidence:
    """The user's options on immunity, with the survey and the table of ages that they name."""

    options: ImmunityOptions
    survey: AgeTable | None
    ages: AgeTable | None

    def for_region(self, region: str, batch: Collection[str] = ()) -> Immunity | None:
        """Return what the evidence says of one region's immunity.

        `region` is empty where the cases name none. `batch` has the regions of a batch, if this is one of them. A
        survey of other regions is refused, except in a batch, where the result is None.
        """
        rows, columns = [], []
        if self.survey:
            columns = region_columns(self.survey.rows, [region, *batch])
            if not (rows := rows_of(region, self.survey.rows, columns)):
                if batch and any(rows_of(other, self.survey.rows, columns) for other in batch):
                    return None
                raise _absent(region, self.survey, columns)
        ages, ages_source, about_ages = self._ages(region, batch)
        fields: dict[str, Any] = {"infections": self.options.infections, "ages": ages, "ages_source": ages_source}
        notices: list[Notice] = []
        if self.survey:
            where = f"{self.survey.name}, '{region}'" if columns and region else self.survey.name
            found, notices = fit_survey(rows, ages, where)
            fields |= found | {"source": self.survey.name, "checksum": self.survey.checksum}
            notices += self.survey.notices
            if region and not columns and len(batch) <= 1:
                notices.append(Notice("immunity.no_region_named", {"file": self.survey.name, "region": region}))
        elif stated := self.options.force_of_infection:
            fields |= {
                "force_of_infection": stated.value,
                "force_of_infection_interval": stated.between if stated.varies else None,
            }
            notices += [] if stated.varies else [Notice("immunity.exact")]
        notices += [Notice("immunity.shared")] if len(batch) > 1 and not columns else []
        notices += [*about_ages, Notice("immunity.limits", warning=False)]
        remarks = [Remark(key=one.key, values=dict(one.values), warning=one.warning) for one in notices]
        return Immunity(**fields, remarks=remarks)

    def absence(self, region: str) -> Notice:
        """Return the warning for a region of a batch that the survey does not have."""
        return Notice("immunity.absent", {"file": self.survey.name if self.survey else "", "region": region})

    def _ages(self, region: str, batch: Collection[str]) -> tuple[list[AgeShare], str, list[Notice]]:
        """Return the region's age groups, the name of their file, and notices about them."""
        if not (table := self.ages):
            return default_ages(), "", [Notice("immunity.default_ages")]
        columns = region_columns(table.rows, [region, *batch])
        notices = list(table.notices)
        if not (rows := rows_of(region, table.rows, columns)):
            # The ages of one place, such as the country, may stand in for a region's. Its antibodies may not.
            if rows := rows_of("", table.rows, columns):
                facts = {"file": table.name, "place": rows[0].labels.get(columns[-1], ""), "region": region}
                notices.append(Notice("immunity.other_ages", facts))
            elif batch:
                return default_ages(), "", [Notice("immunity.absent_ages", {"file": table.name, "region": region})]
            else:
                raise _absent(region, table, columns)
        ages, about_rows = age_shares(rows, table.name)
        return ages, table.name, notices + about_rows


def _absent(region: str, table: AgeTable, columns: list[str]) -> InputError:
    known = [label for heading in columns for label in labels_under(heading, table.rows) if label]
    names = ", ".join(get_close_matches(region, known, n=10, cutoff=0)) + (", …" if len(known) > 10 else "")
    where = f"{table.name}, column '{columns[0]}'"
    return refusal("no_region" if region else "several_regions", where, region=region, names=names)


def read_evidence(options: ImmunityOptions) -> Evidence | None:
    """Read the files that the options name. Return None if they give neither a survey nor a force of infection."""
    if not options.has_evidence:
        return None
    survey = None if options.serology is None else read_survey(options.serology)
    return Evidence(options, survey, None if options.ages is None else read_ages(options.ages))
