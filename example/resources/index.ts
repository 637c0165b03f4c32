import { board, column } from "./board.js";
import { invoice } from "./invoice.js";
import { listing } from "./listing.js";
import { machine, machineType } from "./machine.js";
import { project, task } from "./project.js";
import { quota } from "./quota.js";
import { activity, sprint } from "./sprint.js";
import { sendWelcome, subscriber, welcomeMessage } from "./subscriber.js";

export const resources = {
  subscriber,
  welcomeMessage,
  listing,
  quota,
  machineType,
  machine,
  sprint,
  activity,
  board,
  column,
  invoice,
  project,
  task,
};

export const jobs = [sendWelcome];
