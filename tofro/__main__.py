"""The ``tofro`` command's process, in which Ctrl-C is quiet from the first import to the last."""

import _thread
import signal
import sys
import time

_INTERRUPTED = 128 + signal.SIGINT
_RETRY = 0.02  # seconds


def run() -> None:
    """A library may turn Ctrl-C into another error, or swallow it in a call back into Python."""
    heard = []

    def interrupt(*_: object) -> None:
        heard.append(True)
        raise KeyboardInterrupt

    def interrupt_later() -> None:
        time.sleep(_RETRY)
        _thread.interrupt_main()

    def on_swallowed(event: "sys.UnraisableHookArgs") -> None:
        if isinstance(event.exc_value, KeyboardInterrupt):
            _thread.start_new_thread(interrupt_later, ())
        elif not heard:
            sys.__unraisablehook__(event)

    if listens := callable(signal.getsignal(signal.SIGINT)):  # a background job ignores it
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to tidy up yet
    from .cli.main import main

    try:
        if listens:
            sys.unraisablehook = on_swallowed
            signal.signal(signal.SIGINT, interrupt)
        main()
    except (KeyboardInterrupt, Exception):
        if not heard:
            raise
        sys.exit(_INTERRUPTED)
    finally:
        if listens:
            signal.signal(signal.SIGINT, signal.SIG_DFL)


if __name__ == "__main__":
    run()
