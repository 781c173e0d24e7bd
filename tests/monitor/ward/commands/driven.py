"""Runs the real `bedside` command for a test, which sees its window and presses its keys through pipes.

The first argument is a JSON object of what is unusual about this computer. The rest are the command's.
"""

import json
import os
import queue
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QLineEdit
from serial.tools import list_ports

from monitor.cli import main
from monitor.gui import speaker

LOOK_MS = 100
tones, orders = [], queue.SimpleQueue()


class Speaker:
    available = True

    def play(self, priority):
        tones.append(priority)

    def stop(self):
        pass

    def close(self):
        pass


def make_unusual(usb=None, clock_slow_s=0, reminder_s=None, header_refusals=0):
    if usb:
        list_ports.comports = lambda: [SimpleNamespace(**port) for port in json.loads(Path(usb).read_text())]
    if clock_slow_s:
        right = time.time
        time.time = lambda: right() - clock_slow_s
    if reminder_s:
        from monitor.live import board

        board.REMINDER_S = reminder_s
    if header_refusals:
        replace, refusals = os.replace, [False, False, *[True] * header_refusals]

        def replace_unless_scanned(draft, path):
            if str(path).endswith(".hea") and refusals and refusals.pop(0):
                raise PermissionError(13, "Access is denied")
            replace(draft, path)

        os.replace = replace_unless_scanned


def fields(*shown):
    return [f"{field.title} | {field.state} | {field.reason}" for field in shown if not field.isHidden()]


def bed_view(view):
    return {
        "name": view.source_line.bed.text(),
        "fields": fields(view.banner.patient, view.banner.technical),
        "notes": " ".join(
            label.text()
            for label in (
                view.source_line.name,
                view.source_line.sound,
                view.source_line.mark,
                view.banner.others,
                view.banner.switched_off,
                view.footer,
            )
        ),
        "rate": view.numbers.hr.text(),
        "strips": len(view.feed.history.strips),
    }


def sector(each):
    return {
        "name": each.accessibleName(),
        "label": each.label,
        "open": not getattr(each.bed, "vacant", False),
        "fields": fields(each.patient, each.technical),
        "notes": each.notes,
        "rate": each.rate,
        "strips": len(each.bed.feed.history.strips),
        "place": [each.x(), each.y()],
    }


def picture(window):
    if not hasattr(window, "grid"):
        return {"beds": [bed_view(window)]}
    return {
        "beds": [sector(each) for each in window.grid.sectors.values()],
        "headline": fields(window.headline.patient, window.headline.technical),
        "list": [window.alarm_list.item(row).text() for row in range(window.alarm_list.count())],
    }


def carry_out(window, kind, value):
    if kind == "press":
        window.activateWindow()
        QApplication.processEvents()
        QTest.keySequence(window, QKeySequence(value))
    elif kind == "click":
        chosen = next(each for each in window.grid.sectors.values() if each.accessibleName() == value)
        QTest.mouseClick(chosen, Qt.MouseButton.LeftButton)
    elif kind == "picture":
        window.screen().grabWindow(0).save(value)
    elif dialog := next((each for each in window.findChildren(QDialog) if each.isVisible()), None):
        if kind == "type":
            QTest.keyClicks(dialog.findChild(QLineEdit), value)
        elif kind == "set":
            for name, number in value["limits"].items():
                dialog.numbers[name].setValue(number)
            for box in (dialog.paced, *(dialog.switches[name] for name in value["off"])):
                box.click()
        else:
            buttons = dialog.findChild(QDialogButtonBox)
            next(
                b for b in buttons.buttons() if buttons.buttonRole(b).name in ("YesRole", "AcceptRole")
            ).click()


def run_and_report():
    (window,) = (each for each in QApplication.topLevelWidgets() if hasattr(each, "speaker"))
    done = 0

    def look():
        nonlocal done
        heard = [tones.pop(0) for _ in range(len(tones))]
        print(json.dumps(picture(window) | {"tones": heard, "done": done}), flush=True)
        if not orders.empty():
            carry_out(window, *json.loads(orders.get()))
            done += 1

    threading.Thread(target=lambda: [orders.put(line) for line in sys.stdin], daemon=True).start()
    timer = QTimer(interval=LOOK_MS)
    timer.timeout.connect(look)
    timer.start()
    return run_application()


make_unusual(**json.loads(sys.argv[1]))
speaker.Speaker = Speaker
run_application, QApplication.exec = QApplication.exec, run_and_report
main(sys.argv[2:])
