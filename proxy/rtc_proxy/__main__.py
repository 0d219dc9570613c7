"""The entry point of the `rtc-proxy` command."""


def run() -> None:
    try:
        from rtc_proxy.cli import main
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    main(prog_name="rtc-proxy")


if __name__ == "__main__":
    run()
