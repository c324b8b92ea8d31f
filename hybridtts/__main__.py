from hybridtts.cli.main import main

raise SystemExit(main())
