/* peers cpp TOKENS               checks each token with scitokens-cpp
 * peers gate SOCKET PID TOKENS   has tokengate check each, over eight connections
 * Prints how many were accepted, and the seconds of CPU that the checker used. The first token only warms up. */
#define _GNU_SOURCE
#include <err.h>
#include <scitokens/scitokens.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define ISSUER "https://issuer.invalid"
#define FILE_PATH "/frames/H1.gwf"
#define CONNECTIONS 8

static Enforcer enforcer;
static FILE *connections[CONNECTIONS];

static double now(clockid_t clock) {
  struct timespec time;
  if (clock_gettime(clock, &time) != 0) err(1, "clock_gettime");
  return time.tv_sec + time.tv_nsec / 1e9;
}

static char *read_file(const char *path) {
  char *text = NULL;
  size_t size;
  FILE *file = fopen(path, "r");
  if (file == NULL || getdelim(&text, &size, '\0', file) < 0) err(1, "%s", path);
  fclose(file);
  return text;
}

static void start_cpp(void) {
  char *error = NULL;
  const char *audiences[] = {"https://data.invalid", NULL};
  if (!(enforcer = enforcer_create(ISSUER, audiences, &error))) errx(1, "%s", error);
}

static int check_with_cpp(char **tokens, int count) {
  const char *issuers[] = {ISSUER, NULL};
  const Acl reading = {"read", FILE_PATH};
  int accepted = 0;
  for (int i = 0; i < count; i++) {
    SciToken token = NULL;
    char *error = NULL;
    if (scitoken_deserialize(tokens[i], &token, issuers, &error) == 0) {
      accepted += enforcer_test(enforcer, token, &reading, &error) == 0;
      scitoken_destroy(token);
    }
    free(error);
  }
  return accepted;
}

static void start_gate(const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  strncpy(address.sun_path, path, sizeof address.sun_path - 1);
  for (int i = 0; i < CONNECTIONS; i++) {
    int connection = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(connection, (struct sockaddr *)&address, sizeof address) != 0) err(1, "%s", path);
    connections[i] = fdopen(connection, "r");
  }
}

/* Each connection has one question open at a time, as with NGINX. The gate's answers have no body. */
static int check_with_gate(char **tokens, int count) {
  char line[4096];
  int accepted = 0;
  for (int i = 0; i < count + CONNECTIONS; i++) {
    FILE *connection = connections[i % CONNECTIONS];
    while (i >= CONNECTIONS) {
      if (!fgets(line, sizeof line, connection)) errx(1, "the gate hung up");
      if (line[0] == '\r') break;
      accepted += strncmp(line, "HTTP/1.1 204", 12) == 0;
    }
    if (i < count)
      dprintf(fileno(connection),
              "GET / HTTP/1.1\r\nHost: tokengate\r\nAuthorization: Bearer %s\r\nTokengate-Method: GET\r\n"
              "Tokengate-Address: 127.0.0.1\r\nTokengate-Root: \"/usr\"\r\nTokengate-Path: \"" FILE_PATH "\"\r\n\r\n",
              tokens[i]);
  }
  return accepted;
}

int main(int argc, char **argv) {
  clockid_t cpu = CLOCK_PROCESS_CPUTIME_ID;
  int (*check)(char **, int) = check_with_cpp;
  if (argc == 3 && strcmp(argv[1], "cpp") == 0) {
    start_cpp();
  } else if (argc == 5 && strcmp(argv[1], "gate") == 0 && clock_getcpuclockid(atoi(argv[3]), &cpu) == 0) {
    start_gate(argv[2]);
    check = check_with_gate;
  } else {
    errx(2, "usage: peers cpp TOKENS, or peers gate SOCKET PID TOKENS");
  }

  char *text = read_file(argv[argc - 1]);
  char **tokens = calloc(strlen(text) / 2 + 1, sizeof *tokens);
  int count = 0;
  for (char *token = strtok(text, "\n"); token != NULL; token = strtok(NULL, "\n")) tokens[count++] = token;

  check(tokens, 1);
  double used = now(cpu);
  int accepted = check(tokens + 1, count - 1);
  printf("%d %f\n", accepted, now(cpu) - used);
}
