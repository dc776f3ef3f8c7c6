"""Holding running instances to a specification, event by event."""

from firebreak_ir.behaviour.monitor.instances import Monitor as Monitor
from firebreak_ir.behaviour.monitor.violation import Violation as Violation
