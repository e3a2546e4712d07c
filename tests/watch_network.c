/* Preloaded, it logs each address that a process or its children reach for, and lets only loopback through. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <dlfcn.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int allowed(const char *host) {
    FILE *log = fopen(getenv("NETWORK_LOG"), "a");
    fprintf(log, "%s\n", host);
    fclose(log);
    return !strcmp(host, "127.0.0.1") || !strcmp(host, "::1") || !strcmp(host, "localhost");
}

static int refused(const struct sockaddr *to) {
    char host[INET6_ADDRSTRLEN];
    if (!to || (to->sa_family != AF_INET && to->sa_family != AF_INET6)) return 0;
    const void *v4 = &((struct sockaddr_in *)to)->sin_addr, *v6 = &((struct sockaddr_in6 *)to)->sin6_addr;
    if (allowed(inet_ntop(to->sa_family, to->sa_family == AF_INET ? v4 : v6, host, sizeof host))) return 0;
    errno = ENETUNREACH;
    return 1;
}

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

int connect(int socket, const struct sockaddr *to, socklen_t size) {
    return refused(to) ? -1 : REAL(connect)(socket, to, size);
}

ssize_t sendto(int socket, const void *data, size_t length, int flags, const struct sockaddr *to, socklen_t size) {
    return refused(to) ? -1 : REAL(sendto)(socket, data, length, flags, to, size);
}

int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints, struct addrinfo **found) {
    return host && !allowed(host) ? EAI_NONAME : REAL(getaddrinfo)(host, port, hints, found);
}
