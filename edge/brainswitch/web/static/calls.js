// Calls and alarms, for a page that otherwise has no need of the device.

import { alertOn, alertOnLoss } from "./alerts.js";
import { follow } from "./link.js";
import "./notices.js";

follow(alertOn, alertOnLoss);
