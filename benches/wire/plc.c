/* An RP 5 PLC for the benchmark, whose replies take the time of a real wire.
 *
 *   plc BAUD LOG     Modbus RTU on a pseudo-terminal, whose path it prints
 *   plc tcp LOG      Modbus TCP on loopback, with no delay and 64 channels; prints its port
 *
 * LOG gets a line for each request: its arrival, the silence before it, and its function. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <termios.h>
#include <unistd.h>

#include "clock.h"

enum { SCAN, FLAGS, P1, P2, TEMPERATURE, STROKE = 6, EXTRA = 9, MODE = 101, P1_SET = 103, WORDS = 256 };

static uint16_t words[WORDS];
static uint16_t polls;

static uint16_t crc(const uint8_t *bytes, int length) {
    uint16_t sum = 0xffff;
    for (int i = 0; i < length; i++) {
        sum ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) sum = sum & 1 ? sum >> 1 ^ 0xa001 : sum >> 1;
    }
    return sum;
}

static int word(const uint8_t *bytes) { return bytes[0] << 8 | bytes[1]; }

/* A spring that follows P1 at once, with a count of noise. The last channel numbers the polls. */
static void scan(void) {
    int pressure = words[MODE] == 1 ? words[P1_SET] : 0;
    words[SCAN]++;
    words[FLAGS] = 0x1ab;
    words[P1] = pressure + rand() % 2;
    words[P2] = rand() % 2;
    words[TEMPERATURE] = 200 + rand() % 2;
    words[STROKE + 1] = pressure + rand() % 2;
    for (int i = EXTRA; i < EXTRA + 57; i++) words[i] = 1000 + rand() % 200;
    words[EXTRA + 57] = polls++;
}

/* Serves functions 3 and 23, and gives the reply's length. */
static int serve(const uint8_t *request, uint8_t *reply) {
    int start = word(request + 1), count = word(request + 3);
    if ((request[0] != 3 && request[0] != 23) || start + count > WORDS || count > 125) abort();
    for (int i = 0; request[0] == 23 && i < word(request + 7); i++)
        words[(word(request + 5) + i) % WORDS] = word(request + 10 + 2 * i);
    scan();
    reply[0] = request[0];
    reply[1] = 2 * count;
    for (int i = 0; i < count; i++) {
        reply[2 + 2 * i] = words[start + i] >> 8;
        reply[3 + 2 * i] = words[start + i];
    }
    return 2 + 2 * count;
}

static void serve_rtu(int baud, FILE *log) {
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    if (master < 0 || unlockpt(master)) abort();
    struct termios raw;
    int slave = open(ptsname(master), O_RDWR | O_NOCTTY);
    tcgetattr(slave, &raw);
    cfmakeraw(&raw);
    tcsetattr(slave, TCSANOW, &raw);
    puts(ptsname(master));
    fflush(stdout);

    double character = 11.0 / baud, replied = 0;
    uint8_t request[512], reply[512];
    for (int length; (length = read(master, request, sizeof request)) >= 8;) {
        double arrived = now();
        if (crc(request, length)) abort();
        fprintf(log, "%.6f %.6f %d\n", arrived, arrived - replied, request[1]);
        reply[0] = request[0];
        int size = 1 + serve(request + 1, reply + 1);
        uint16_t sum = crc(reply, size);
        reply[size++] = sum;
        reply[size++] = sum >> 8;
        sleep_until(arrived + (length + size) * character + silence(baud));
        replied = now();
        if (write(master, reply, size) != size) abort();
    }
}

static void serve_tcp(FILE *log) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    if (bind(listener, (void *)&address, size) || listen(listener, 1)) abort();
    getsockname(listener, (void *)&address, &size);
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);

    uint8_t request[512], reply[512];
    for (int client; (client = accept(listener, NULL, NULL)) >= 0; close(client)) {
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        while (read(client, request, sizeof request) >= 12) {
            fprintf(log, "%.6f 0 %d\n", now(), request[7]);
            memcpy(reply, request, 7);
            reply[5] = 1 + serve(request + 7, reply + 7);
            if (write(client, reply, 6 + reply[5]) < 0) break;
        }
    }
}

/* Interrupts the wait for a request, so that the log is closed. */
static void interrupt(int signal) {
    (void)signal;
    alarm(1);
}

int main(int count, char **arguments) {
    FILE *log = count == 3 ? fopen(arguments[2], "w") : NULL;
    if (!log) return 2;
    setvbuf(log, NULL, _IOFBF, 1 << 22);
    struct sigaction action = {.sa_handler = interrupt};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGALRM, &action, NULL);
        prctl(PR_SET_TIMERSLACK, 1);
    /* A real PLC has a processor of its own. Only root may have this. */
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 20});
    if (strcmp(arguments[1], "tcp")) serve_rtu(atoi(arguments[1]), log);
    else serve_tcp(log);
    return fclose(log);
}
