from carebound.cli import main

raise SystemExit(main())
