/** The type of target under which Auditline's own events name someone. Every erasure looks under it. */
export const subjectType = 'auditline.subject'
