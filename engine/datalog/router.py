"""Sends half-evaluated rules to where their next pattern can be matched."""

import numpy as np

from oxichain.engine.datalog.layout import Layout
from oxichain.engine.datalog.program import Pattern
from oxichain.engine.datalog.solver import Task
from oxichain.engine.datalog.table import Table
from oxichain.engine.team import Post
from oxichain.store import arrays


class Router:
    def __init__(self, post: Post, layout: Layout) -> None:
        self._post, self._layout = post, layout
        self._questions: list[Task] = []

    def is_here(self, pattern: Pattern, pivot: Pattern) -> bool:
        beside_pivot = pattern[0] == pivot[0] and not len(self._layout.hubs)
        return self._post.size == 1 or beside_pivot or self._layout.schema.covers(pattern)

    def route(self, task: Task) -> Table:
        table, pattern = task.table, task.patterns[0]
        if self._post.size == 1 or self._layout.schema.covers(pattern):
            return table
        owners, to_all = np.zeros(table.size, np.uint32), np.ones(table.size, np.bool_)
        if table.knows(pattern[0]):
            subjects = table.values(pattern[0])
            owners = arrays.bucket(subjects, self._post.size)
            to_all = arrays.among(subjects, self._layout.hubs)
        parts = [table.where(to_all | (owners == worker)) for worker in range(self._post.size)]
        for worker, part in enumerate(parts):
            if part.size and worker != self._post.index:
                self._post.send(worker, task._replace(table=part, routed=True))
        return parts[self._post.index]

    def ask(self, task: Task) -> None:
        self._questions.append(task)

    def take_questions(self) -> list[Task]:
        questions, self._questions = self._questions, []
        return questions
