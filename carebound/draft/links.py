"""Which columns of a scenario's tables give names, and which refer to them. It is read from declarations."""

from dataclasses import dataclass
from functools import lru_cache

from models.inputs import Declared, Inputs, declared

#: A table and one of its columns.
Column = tuple[str, str]
#: The column in which a row has its own name. Any other that defines names may repeat them.
OWN_NAME = "name"


@dataclass(frozen=True)
class Links:
    #: The column of each table that gives names.
    defining: dict[str, str]
    #: Each column that refers to names, and the table that gives them.
    referring: dict[Column, str]

    def holds_keys(self, table: str, column: str) -> bool:
        return self.defining.get(table) == column or (table, column) in self.referring


@lru_cache(maxsize=64)
def links_of(inputs_type: type[Inputs]) -> Links:
    columns = [
        (table, column)
        for table, about in declared(inputs_type).items()
        for column in about.columns.values()
        if column.kind is str and not column.options
    ]
    defining = {
        table: it.name for table, it in columns if it.defines or (it.name == OWN_NAME and not it.names)
    }
    givers = {table: table for table in defining} | {it.defines: table for table, it in columns if it.defines}
    referring = {(table, it.name): givers[it.names] for table, it in columns if it.names in givers}
    return Links(defining, referring)


def stands_alone(table: Declared) -> bool:
    """Whether its rows are things of their own, and not just facts about what they refer to."""
    return OWN_NAME in table.columns and table.columns[OWN_NAME].required
