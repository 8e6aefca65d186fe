"""Chromium, driven through the pipe of its DevTools protocol."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from itertools import count

PROGRAM = None if sys.platform == "win32" else shutil.which("chromium") or shutil.which("google-chrome")


class Browser:
    """One tab. `events` has all that the browser reported by itself."""

    def __init__(self, commands, answers):
        self._commands, self._answers, self._numbers, self._buffer = commands, answers, count(1), b""
        self.events, self._session = [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=1300, height=1000, deviceScaleFactor=1, mobile=False)

    def call(self, method, **params):
        number = next(self._numbers)
        message = {"id": number, "method": method, "params": params, **self._session}
        self._commands.write(json.dumps(message).encode() + b"\0")
        answer = self._until(lambda message: message.get("id") == number)
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        if not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self._until(lambda message: message.get("method") == "Page.loadEventFired")

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def point_at(self, selector):
        box = self.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self.call("Input.dispatchMouseEvent", type="mouseMoved", **middle)

    def type_into(self, selector, text):
        self.value(f"document.querySelector({selector!r}).focus()")
        self.call("Input.insertText", text=text)

    def _until(self, wanted):
        while True:
            while b"\0" not in self._buffer:
                chunk = self._answers.read(1 << 20)
                assert chunk, "the browser has ended"
                self._buffer += chunk
            text, _, self._buffer = self._buffer.partition(b"\0")
            if wanted(message := json.loads(text)):
                return message
            self.events.append(message)


@contextmanager
def browsing(profile):
    """A browser that reads commands from its descriptor 3 and answers on 4."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", "--remote-debugging-pipe", f"--user-data-dir={profile}"]
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", PROGRAM, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, bufsize=0, env={**os.environ, "HOME": str(profile)}, **pipes) as process:
        try:
            yield Browser(process.stdin, process.stdout)
        finally:
            process.terminate()
