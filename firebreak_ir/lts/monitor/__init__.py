"""Holding running instances to a specification, event by event."""

from firebreak_ir.lts.monitor.instances import Monitor as Monitor
from firebreak_ir.lts.monitor.violation import Violation as Violation
