/* The host's identity, and a resolver that knows the platform's hosts and no others. */
#include "shim.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>

int gethostname(char* name, size_t room) {
  strncpy(name, settings()->name, room);
  return strlen(settings()->name) < room ? 0 : fail(ENAMETOOLONG);
}

int __gethostname_chk(char* name, size_t length, size_t room) {
  return gethostname(name, length < room ? length : room);
}

int uname(struct utsname* system) {
  if (REAL(uname)(system))
    return -1;
  snprintf(system->nodename, sizeof system->nodename, "%.64s", settings()->name);
  return 0;
}

/* Both fill in the name and the address. */
static bool find_name(const char* name, struct message* host) {
  struct in_addr number;
  if (strlen(name) >= sizeof host->name)
    return false;
  strcpy(host->name, name);
  if (!inet_aton(name, &number))
    return !ask(ASK_ADDRESS_OF_NAME, -1, host, NULL);
  host->address = ntohl(number.s_addr);
  return true;
}

static bool find_address(const struct in_addr* address, struct message* host) {
  host->address = ntohl(address->s_addr);
  return !ask(ASK_NAME_OF_ADDRESS, -1, host, NULL);
}

/* The C library builds the list, from a numeric address, so that its freeaddrinfo can free it. */
int getaddrinfo(const char* name, const char* service, const struct addrinfo* hints, struct addrinfo** found) {
  struct addrinfo numeric = hints ? *hints : (struct addrinfo){0};
  bool may_look_up = name && !(numeric.ai_flags & AI_NUMERICHOST);
  numeric.ai_flags = (numeric.ai_flags & ~AI_ADDRCONFIG) | AI_NUMERICHOST;
  if (!name && numeric.ai_family == AF_UNSPEC)
    numeric.ai_family = AF_INET;
  struct message host = {0};
  if (!may_look_up || !find_name(name, &host))
    return REAL(getaddrinfo)(name, service, &numeric, found);
  char dotted[INET_ADDRSTRLEN];
  inet_ntop(AF_INET, &(struct in_addr){htonl(host.address)}, dotted, sizeof dotted);
  int error = REAL(getaddrinfo)(dotted, service, &numeric, found);
  if (!error && (*found)->ai_canonname) {
    free((*found)->ai_canonname);
    (*found)->ai_canonname = strdup(host.name);
  }
  return error;
}

int getnameinfo(const struct sockaddr* address, socklen_t length, char* name, socklen_t name_room, char* service,
                socklen_t service_room, int flags) {
  int numeric = (flags & ~NI_NAMEREQD) | NI_NUMERICHOST;
  int error = REAL(getnameinfo)(address, length, name, name_room, service, service_room, numeric);
  if (error || !name || !name_room || flags & NI_NUMERICHOST)
    return error;
  struct message host = {0};
  if (address->sa_family != AF_INET || !find_address(&((const struct sockaddr_in*)address)->sin_addr, &host))
    return flags & NI_NAMEREQD ? EAI_NONAME : 0;
  return snprintf(name, name_room, "%s", host.name) < (int)name_room ? 0 : EAI_OVERFLOW;
}

struct entry_storage {
  char* addresses[2];
  struct in_addr address;
  char name[NAME_BYTES];
};

static int give_entry(const struct message* host, struct hostent* entry, char* buffer, size_t room,
                      struct hostent** found, int* error) {
  size_t padding = -(uintptr_t)buffer % _Alignof(struct entry_storage);
  *found = NULL;
  *error = host ? NETDB_INTERNAL : HOST_NOT_FOUND;
  if (!host)
    return 0;
  if (room < padding + sizeof(struct entry_storage))
    return errno = ERANGE;
  struct entry_storage* storage = (void*)(buffer + padding);
  *storage = (struct entry_storage){.addresses = {(char*)&storage->address}, .address = {htonl(host->address)}};
  strcpy(storage->name, host->name);
  *entry =
      (struct hostent){storage->name, storage->addresses + 1, AF_INET, sizeof storage->address, storage->addresses};
  *found = entry;
  return *error = 0;
}

int gethostbyname2_r(const char* name, int family, struct hostent* entry, char* buffer, size_t room,
                     struct hostent** found, int* error) {
  struct message host = {0};
  return give_entry(family == AF_INET && find_name(name, &host) ? &host : NULL, entry, buffer, room, found, error);
}

int gethostbyname_r(const char* name, struct hostent* entry, char* buffer, size_t room, struct hostent** found,
                    int* error) {
  return gethostbyname2_r(name, AF_INET, entry, buffer, room, found, error);
}

int gethostbyaddr_r(const void* address, socklen_t length, int family, struct hostent* entry, char* buffer, size_t room,
                    struct hostent** found, int* error) {
  struct message host = {0};
  bool is_known = family == AF_INET && length == sizeof(struct in_addr) && find_address(address, &host);
  return give_entry(is_known ? &host : NULL, entry, buffer, room, found, error);
}

static struct hostent last_entry;
static struct entry_storage last_storage;

struct hostent* gethostbyname2(const char* name, int family) {
  struct hostent* found;
  gethostbyname2_r(name, family, &last_entry, (char*)&last_storage, sizeof last_storage, &found, &h_errno);
  return found;
}

struct hostent* gethostbyname(const char* name) {
  return gethostbyname2(name, AF_INET);
}

struct hostent* gethostbyaddr(const void* address, socklen_t length, int family) {
  struct hostent* found;
  gethostbyaddr_r(address, length, family, &last_entry, (char*)&last_storage, sizeof last_storage, &found, &h_errno);
  return found;
}

struct interface {
  struct ifaddrs entry;
  struct sockaddr_in address, mask;
};

static void describe(struct interface* interface, char* name, unsigned flags, uint32_t address) {
  interface->address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(address)};
  interface->mask = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(IN_CLASSA_NET)};
  interface->entry = (struct ifaddrs){.ifa_name = name,
                                      .ifa_flags = IFF_UP | IFF_RUNNING | flags,
                                      .ifa_addr = (struct sockaddr*)&interface->address,
                                      .ifa_netmask = (struct sockaddr*)&interface->mask};
}

/* One block, as the C library's freeifaddrs expects. */
int getifaddrs(struct ifaddrs** found) {
  struct interface* both = malloc(2 * sizeof *both);
  if (!both)
    return -1;
  describe(&both[0], "lo", IFF_LOOPBACK, INADDR_LOOPBACK);
  describe(&both[1], "eth0", 0, settings()->first_address + settings()->host);
  both[0].entry.ifa_next = &both[1].entry;
  *found = &both[0].entry;
  return 0;
}
