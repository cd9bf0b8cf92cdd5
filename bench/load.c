/* Closed loops of requests that each open a new connection. Prints how many good answers came in a second.
 *
 *   load CLIENTS SECONDS agent ACCOUNT [SCOPE]     asks oidc-agent, through its own library
 *   load CLIENTS SECONDS socket PATH REQUEST       writes the file REQUEST to a Unix socket, and reads until a token has come
 *
 * An answer is good if it has a JWT. Any other ends the run. */
#define _GNU_SOURCE
#include <oidc-agent/api.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const char jwt_start[] = "eyJhbGci";
static char request[4096];
static size_t request_size;

static double seconds_now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static int ask_agent(const char *account, const char *scope) {
  struct agent_response answer = getAgentTokenResponse(account, 0, scope, "bench", NULL);
  int good = answer.type == AGENT_RESPONSE_TYPE_TOKEN && strstr(answer.token_response.token, jwt_start) != NULL;
  secFreeAgentResponse(answer);
  return good;
}

static int ask_socket(const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  strncpy(address.sun_path, path, sizeof address.sun_path - 1);
  int connection = socket(AF_UNIX, SOCK_STREAM, 0), good = 0;
  if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0 && write(connection, request, request_size) > 0) {
    char answer[8192];
    size_t size = 0;
    for (ssize_t more; !good && (more = read(connection, answer + size, sizeof answer - size)) > 0;) {
      size += more;
      good = memmem(answer, size, jwt_start, strlen(jwt_start)) != NULL;
    }
  }
  close(connection);
  return good;
}

int main(int count, char **words) {
  int clients = count < 5 ? 0 : atoi(words[1]), tallies[2];
  int is_agent = clients > 0 && strcmp(words[3], "agent") == 0;
  FILE *file = clients > 0 && !is_agent && count == 6 ? fopen(words[5], "rb") : NULL;
  if ((!is_agent && file == NULL) || pipe(tallies) != 0) {
    fputs("usage: load CLIENTS SECONDS (agent ACCOUNT [SCOPE] | socket PATH REQUEST)\n", stderr);
    return 2;
  }
  request_size = is_agent ? 0 : fread(request, 1, sizeof request, file);

  double began = seconds_now(), length = atof(words[2]);
  for (int client = 0; client < clients; client++) {
    if (fork() == 0) {
      alarm(length + 30);
      long answers = 0;
      for (; seconds_now() - began < length; answers++) {
        if (!(is_agent ? ask_agent(words[4], words[5]) : ask_socket(words[4]))) _exit(1);
      }
      _exit(write(tallies[1], &answers, sizeof answers) != sizeof answers);
    }
  }

  long total = 0;
  for (int status; wait(&status) > 0;) {
    long answers;
    if (status != 0 || read(tallies[0], &answers, sizeof answers) != sizeof answers) {
      fputs("an answer had no token\n", stderr);
      return 1;
    }
    total += answers;
  }
  printf("%f\n", total / (seconds_now() - began));
  return 0;
}
