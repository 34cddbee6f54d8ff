export { jobsDashboard } from './dashboard.ts';
export { type EnqueueOptions, type Job, type JobContext, type JobOptions, job } from './job.ts';
