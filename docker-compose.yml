# A broker, the server and one simulated bedside. Put the three passwords in a file called .env.
services:
  broker:
    image: eclipse-mosquitto:2
    user: "1883"
    command: ["sh", "/deploy/broker.sh", "/mosquitto/data", "0.0.0.0", "1883"]
    environment:
      WARD_PASSWORD: ${WARD_PASSWORD:?set it in .env}
      RESEARCH_PASSWORD: ${RESEARCH_PASSWORD:?set it in .env}
    volumes:
      - ./deploy:/deploy:ro
      - broker:/mosquitto/data
    ports:
      - "127.0.0.1:1883:1883"
    healthcheck:
      test: ["CMD-SHELL", "mosquitto_pub -h 127.0.0.1 -p 1883 -u ward -P \"$$WARD_PASSWORD\" -t idos/health -n -q 1"]
      interval: 10s
    restart: unless-stopped

  server:
    build: .
    user: "10001"
    command:
      - sh
      - -c
      - >-
        idos user list | grep -q . || printenv ADMIN_PASSWORD | idos user add admin --role admin;
        exec idos serve --host 0.0.0.0 --port 8000 --mqtt mqtt://ward@broker:1883
    environment:
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
      IDOS_MQTT_PASSWORD: ${WARD_PASSWORD:?set it in .env}
      IDOS_DATA_DIR: /data
      TZ: ${TZ:-UTC}
    volumes:
      - server:/data
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 60s
    depends_on:
      broker:
        condition: service_healthy
    restart: unless-stopped

  bedside:
    build: .
    user: "10001"
    command: ["idos", "acquire", "--bed", "1=sim:?history=1800", "--mqtt", "mqtt://ward@broker:1883"]
    environment:
      IDOS_MQTT_PASSWORD: ${WARD_PASSWORD:?set it in .env}
      IDOS_DATA_DIR: /data
      TZ: ${TZ:-UTC}
    volumes:
      - bedside:/data
    healthcheck:
      test: ["CMD-SHELL", "find /data/recordings -type f -mmin -1 | grep -q ."]
      interval: 10s
      start_period: 60s
    depends_on:
      broker:
        condition: service_healthy
    restart: unless-stopped

volumes:
  broker:
  server:
  bedside:
