/* Stands in for a tracker's library: it calls back from its own thread, and joins that thread on
 * disconnecting. -DMYGAZE gives myGaze's layout; -DCONNECT_CODE=N makes connecting fail;
 * -DSAMPLE_LIMIT=N makes each connection fall silent; -DLOCAL_CODE=N fails only iV_ConnectLocal, as
 * iView X does; -DBLANK_CLOCK_CALLS=N has the clock answer "no data" at first. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

#ifndef CONNECT_CODE
#define CONNECT_CODE 1
#endif
#ifndef SAMPLE_LIMIT
#define SAMPLE_LIMIT INT32_MAX
#endif
#ifndef LOCAL_CODE
#define LOCAL_CODE 1
#endif
#ifndef BLANK_CLOCK_CALLS
#define BLANK_CLOCK_CALLS 0
#endif
#define RATE_HZ 60
#define DELAY_US 400000 /* from camera to callback */
#define EPOCH_US 7000000000LL

typedef struct {
  double gazeX, gazeY, diameter, x, y, z;
} Eye;

typedef struct {
  int64_t microseconds;
  Eye left, right;
#ifndef MYGAZE
  int32_t plane;
#endif
} Sample;

typedef int (*Callback)(Sample);

static _Atomic(Callback) callback;
static atomic_int is_connected;
static pthread_t thread;

static int64_t host_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

static void *track(void *unused) {
  int64_t first = host_us() * RATE_HZ / 1000000 - DELAY_US * RATE_HZ / 1000000;
  for (int64_t index = first; is_connected;) {
    int64_t taken_us = index * 1000000 / RATE_HZ;
    if (host_us() < taken_us + DELAY_US || index - first >= SAMPLE_LIMIT) {
      nanosleep(&(struct timespec){0, 1000000}, NULL);
      continue;
    }
    /* The left gaze carries the true time within the minute, for the test to judge stamps by. */
    Sample sample = {EPOCH_US + taken_us,
                     {taken_us % 60000000 / 1e6, 2, 3, 4, 5, 6},
                     {7, 8, 9, 10, 11, 12}};
#ifndef MYGAZE
    sample.plane = 13;
#endif
    Callback call = callback;
    if (call) call(sample);
    index++;
  }
  return unused;
}

static int start(void) {
  if (CONNECT_CODE != 1) return CONNECT_CODE;
  is_connected = 1;
  return pthread_create(&thread, NULL, track, NULL) == 0 ? 1 : 100;
}

#ifdef MYGAZE
int iV_Connect(void) { return start(); }
#else
int iV_ConnectLocal(void) { return LOCAL_CODE == 1 ? start() : LOCAL_CODE; }
int iV_Connect(const char *server, int server_port, const char *local, int local_port) {
  int is_loopback = !strcmp(server, "127.0.0.1") && !strcmp(local, "127.0.0.1");
  return is_loopback && server_port == 4444 && local_port == 5555 ? start() : 112;
}
#endif

int iV_Disconnect(void) {
  if (!atomic_exchange(&is_connected, 0)) return 101;
  pthread_join(thread, NULL);
  return 1;
}

int iV_SetSampleCallback(Callback next) {
  callback = next;
  return 1;
}

int iV_GetCurrentTimestamp(int64_t *microseconds) {
  static atomic_int calls;
  if (calls++ < BLANK_CLOCK_CALLS) return 2;
  *microseconds = EPOCH_US + host_us();
  return 1;
}

int iV_GetSystemInfo(int32_t *info) {
  memcpy(info, (int32_t[]){RATE_HZ, 4, 4, 10, 4, 4, 26, sizeof(Sample) == 112 ? 8 : 2}, 32);
  return 1;
}
