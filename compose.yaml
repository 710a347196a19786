# docker compose up -d, then docker compose logs for the access token. See docs/install.md.
services:
  carebound:
    build: .
    image: carebound
    # Behind deploy/nginx.conf, add the sub-path:
    # command: ["--host", "0.0.0.0", "--port", "8501", "--base-path", "/carebound"]
    ports:
      # For a reverse proxy on this machine. "8501:8501" opens it to the network, without TLS.
      - "127.0.0.1:8501:8501"
    environment:
      # A container sees all of the host's cores, whatever its own share.
      CAREBOUND_WORKERS: "2"
    volumes:
      - studies:/data
    tmpfs:
      - /tmp
    read_only: true
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  studies:
